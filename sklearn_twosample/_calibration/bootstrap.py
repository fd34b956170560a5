"""Under weights, the more cautious of two bootstraps.

The first takes each sample's variance from its own rows, which allows for weights that
go with the values. But a small sample that happens to lack a rare value then seems
certain never to have it. The second pools the variances, as a permutation would. With
samples of one size the two agree.
"""

from .._typing import Attributes
from .._warnings import warn

#: Below this effective size, the bootstrap rejects too often.
_LEAST_EFFECTIVE_SIZE = 50
_ABOUT_ONE_SIZE = 1.05


def needs_pooled_variance(fitted: Attributes) -> bool:
    sizes = fitted["effective_sizes_"]
    is_uneven = max(sizes) > _ABOUT_ONE_SIZE * min(sizes)
    return fitted["method_"] == "bootstrap" and is_uneven


def warn_of_small_samples(fitted: Attributes) -> None:
    least = min(fitted["effective_sizes_"])
    if fitted["method_"] == "bootstrap" and least < _LEAST_EFFECTIVE_SIZE:
        warn(
            f"With these weights, one sample has an effective size of {least:.0f}. "
            f"Below {_LEAST_EFFECTIVE_SIZE}, the bootstrap's p-value can be too "
            "small. Trim the largest weights, or add rows."
        )
