"""What a column's numbers stand for."""


def has_mean(kind: str) -> bool:
    """Whether a column of this kind has a mean. The codes of categories have none."""
    return kind in ("number", "time")
