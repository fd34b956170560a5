"""What the tests for one feature share."""

from .._base import BaseTwoSampleTest
from .._calibration.statistic import Description, Statistic
from .._geometry.coordinates import category_columns
from .._geometry.geometry import Geometry
from .._statistics.columns import of_single_column
from .._statistics.pooled import PooledData
from .._typing import Floats


class ColumnTest(BaseTwoSampleTest):
    """A test of one column, whose statistic can be made for many in one pass.

    A subclass implements ``_of_columns``. ``FeaturewiseTest`` calls that on a whole
    table, and ``prepare`` calls it on a table of one column.
    """

    #: Whether the statistic reads the order of the values, which categories lack.
    _needs_order = True

    def _of_columns(self, pooled: PooledData) -> Statistic:
        """Return the statistic of every column, of shape (draws, columns)."""
        raise NotImplementedError

    def prepare(self, pooled: PooledData) -> Statistic:
        self._check_column(pooled.geometry)
        values = pooled.geometry.dense[:, 0]
        return of_single_column(
            self._of_columns(pooled), lambda: self._describe(pooled, values)
        )

    def _check_column(self, geometry: Geometry) -> None:
        """Refuse a table that is not one column of a kind that the test can read."""
        test_name = type(self).__name__
        width = geometry.data.shape[1]
        if width != 1:
            raise ValueError(
                f"{test_name} takes one feature, and the data have {width}. Use "
                f"FeaturewiseTest({test_name}()) to test each column, or a "
                "multivariate test such as OmnibusTest."
            )
        if self._needs_order and category_columns(geometry.table):
            raise ValueError(
                f"{test_name} needs values that have an order, and these are text or "
                "categories. Use ContingencyTest, or cast them to numbers, times or "
                "ordered categories."
            )
        if geometry.has_missing and self._is_one_sided():
            raise ValueError(
                "A missing value is neither greater nor less, so a one-sided test "
                "cannot have nan_policy='include'. Use 'omit', or 'two-sided'."
            )

    def _is_one_sided(self) -> bool:
        """Return whether only one direction counts. A test with a choice overrides."""
        return False

    def _can_include(self) -> bool:
        return not self._is_one_sided()

    def _describe(self, pooled: PooledData, values: Floats) -> Description:
        """Return what the fit stores. By default the rows' scores are their values."""
        geometry = pooled.geometry
        # If the statistic has sorted the column, the description need not do so again.
        ranks = geometry.ranks if geometry.has_ranks else None
        return Description(values, is_label_independent=True, ranks=ranks)


def check_direction(
    statistic: str, alternative: str, directed_statistics: tuple[str, ...]
) -> None:
    """Refuse a one-sided ``alternative`` for a statistic that has no direction."""
    if alternative != "two-sided" and statistic not in directed_statistics:
        names = ", ".join(map(repr, directed_statistics))
        raise ValueError(
            f"statistic={statistic!r} has no direction, so 'alternative' must be "
            f"'two-sided'. These have one: {names}."
        )
