"""Which of a report's stored sentences make its summary, and the top of its page."""

from .._survey.content import Content

#: The summary names at most this many columns whose difference varies by stratum.
_MOST_VARYING = 2


def summary_lines(content: Content) -> list[str]:
    """The lines of ``summary()``: the verdict, the columns, and then what joins them.

    Of the changed correlations it has only the largest, which is stored first.
    """
    return [
        content["verdict"],
        *content["evidence"],
        *content["selection"],
        *content["artefacts"],
        *content["highlights"],
        *strata_headlines(content),
        *content["dependence"][:1],
        *where_headlines(content),
    ]


def strata_headlines(content: Content) -> list[str]:
    """The sentences on the first columns whose difference varies between strata."""
    varying = [entry for entry in content.get("strata", []) if entry["varies"]]
    return [entry["sentence"] for entry in varying[:_MOST_VARYING]]


def where_headlines(content: Content) -> list[str]:
    """Return at most one sentence on a difference that involves several columns.

    It is the first sentence on a changed link between two columns, or else that of the
    first region whose rule uses several columns. A rule on one column would repeat that
    column's own sentence.
    """
    if content["links"]:
        return content["links"][:1]
    joint = [region for region in content["regions"] if region["n_columns"] > 1]
    return [region["sentence"] for region in joint[:1]]
