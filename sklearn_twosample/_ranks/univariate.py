"""What the tests for one feature share."""

from .._geometry.pooled import Pooled
from .._input.parameters import options
from .._typing import Floats

ALTERNATIVE = options("two-sided", "less", "greater")


def only_column(pooled: Pooled, owner: str) -> Floats:
    if (width := pooled.data.shape[1]) != 1:
        raise ValueError(
            f"{owner} takes one feature, and the data have {width}. Use "
            f"FeaturewiseTest({owner}()) to test each column, or a multivariate test "
            "such as OmnibusTest."
        )
    return pooled.dense[:, 0]


def check_direction(
    statistic: str, alternative: str, directed: tuple[str, ...]
) -> None:
    if alternative != "two-sided" and statistic not in directed:
        raise ValueError(
            f"statistic={statistic!r} has no direction, so 'alternative' must be "
            f"'two-sided'. These have one: {', '.join(map(repr, directed))}."
        )
