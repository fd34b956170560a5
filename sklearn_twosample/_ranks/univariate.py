"""What the tests for one feature share."""

from .._base import BaseTwoSampleTest
from .._calibration.statistic import Description, Statistic
from .._geometry.coordinates import category_columns
from .._statistics.columns import single
from .._statistics.pooled import PooledData
from .._typing import Floats


class ColumnTest(BaseTwoSampleTest):
    """A test of one column, whose statistic is made for many in one pass."""

    _needs_order = True

    def _of_columns(self, pooled: PooledData) -> Statistic:
        raise NotImplementedError

    def prepare(self, pooled: PooledData) -> Statistic:
        owner, geometry = type(self).__name__, pooled.geometry
        if (width := geometry.data.shape[1]) != 1:
            raise ValueError(
                f"{owner} takes one feature, and the data have {width}. Use "
                f"FeaturewiseTest({owner}()) to test each column, or a multivariate "
                "test such as OmnibusTest."
            )
        if self._needs_order and category_columns(geometry.table):
            raise ValueError(
                f"{owner} needs values that have an order, and these are text or "
                "categories. Use ContingencyTest, or cast them to numbers, times or "
                "ordered categories."
            )
        if geometry.has_missing and self._is_one_sided():
            raise ValueError(
                "A missing value is neither greater nor less, so a one-sided test "
                "cannot have nan_policy='include'. Use 'omit', or 'two-sided'."
            )
        values = geometry.dense[:, 0]
        return single(self._of_columns(pooled), lambda: self._details(pooled, values))

    def _is_one_sided(self) -> bool:
        return getattr(self, "alternative", "two-sided") != "two-sided"

    def _can_include(self) -> bool:
        return not self._is_one_sided()

    def _details(self, pooled: PooledData, values: Floats) -> Description:
        geometry = pooled.geometry
        ranks = geometry.ranks if geometry.has_ranks else None
        return Description(values, is_label_independent=True, ranks=ranks)


def check_direction(statistic: str, alternative: str, *directed: str) -> None:
    if alternative != "two-sided" and statistic not in directed:
        raise ValueError(
            f"statistic={statistic!r} has no direction, so 'alternative' must be "
            f"'two-sided'. These have one: {', '.join(map(repr, directed))}."
        )
