"""The test of one column of categories."""

from dataclasses import KW_ONLY, replace

import numpy as np

from .._base import ANY_METHOD
from .._calibration.statistic import Description, Statistic
from .._compare.effects import effects_of
from .._input.declaration import declares_parameters
from .._input.parameters import options, parameter
from .._statistics.adjusted.counts import adjusted_cell_counts
from .._statistics.cell_counts import CellCounts
from .._statistics.pooled import PooledData
from .._typing import Flags, Floats, Indices
from .univariate import ColumnTest


@declares_parameters()
class ContingencyTest(ColumnTest):
    """Do the samples hold the categories of one column in the same shares?

    Every distinct value is a category, whatever the column's kind. Without weights, the
    p-value stays valid however rare the categories are. See :ref:`tables`.

    Parameters
    ----------
    statistic : {"chi2", "g"}, default="chi2"
        Pearson's statistic, with no continuity correction, or the likelihood ratio.
    method : {"auto", "exact", "permutation", "asymptotic"}, default="auto"
        ``"exact"`` goes through every table with these margins. ``"auto"`` does so if
        they are few; else it takes the chi-square limit if each sample expects 25 of
        every category; and else it permutes.
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The statistic.
    categories_ : ndarray of shape (n_categories,)
        The distinct values, sorted. None stands for missing.
    counts_ : ndarray of shape (n_samples, n_categories)
        How many rows of each sample have each of them.
    sample_scores_ : ndarray of shape (n_rows,)
        The share of X among the other rows of each row's category.
    {shared_attributes}

    Examples
    --------
    >>> from sklearn_twosample import ContingencyTest
    >>> x, y = ["cash"] * 8 + ["card"] * 2, ["card"] * 9 + ["cash"]
    >>> test = ContingencyTest().fit(x, y)
    >>> test.counts_, round(test.pvalue_, 4), test.method_
    (array([[2, 8],
           [9, 1]]), 0.0055, 'exact')
    """

    statistic: str = parameter("chi2", options("chi2", "g"))
    _: KW_ONLY
    method: str = parameter("auto", ANY_METHOD)

    supports_weights = True
    _needs_order = False

    def _gains_by_aligning(self) -> bool:
        """Categories have no mean to take out."""
        return False

    def prepare(self, pooled: PooledData) -> Statistic:
        # Every aligned value would be a category of its own.
        return super().prepare(replace(pooled.raw, contrast=pooled.contrast))

    def _of_columns(self, pooled: PooledData) -> Statistic:
        ranks = pooled.geometry.ranks
        if pooled.design.adjusts_scores:
            return adjusted_cell_counts(pooled, ranks, self.statistic)
        return CellCounts(pooled, ranks, self.statistic).statistic(exact=True)

    def _describe(self, pooled: PooledData, values: Floats) -> Description:
        """Return the table of counts, the rows' scores and the column's effect size."""
        distinct, codes = np.unique(values, return_inverse=True)
        counts = np.zeros((pooled.design.count, len(distinct)), np.intp)
        np.add.at(counts, (pooled.samples.labels, codes), 1)
        kind = pooled.geometry.table.kind(0)
        categories = np.fromiter(map(kind.value_of, distinct.tolist()), object)
        return Description(
            _share_of_x_among_others(codes, pooled.contrast.in_x),
            {"categories_": categories, "counts_": counts},
            is_label_independent=True,
            effect=_effect_size(pooled, codes),
        )


def _share_of_x_among_others(codes: Indices, in_x: Flags) -> Floats:
    """Return, for each row, the share of X in its category, without its own label.

    ``codes`` gives each row's category. The row still counts, but with the overall
    share of X in place of its label. So a category of one row gets that overall share.
    """
    x_in_category = np.bincount(codes, in_x)[codes]
    rows_in_category = np.bincount(codes)[codes]
    return (x_in_category - in_x + in_x.mean()) / rows_in_category


def _effect_size(pooled: PooledData, codes: Indices) -> tuple[float, float, float]:
    """Return the effect size of a column of categories, and its interval's ends."""
    column, ranks = codes[:, None].astype(np.float64), pooled.geometry.ranks
    labels, variables = pooled.samples.labels, pooled.samples.variables
    effects = effects_of(column, ranks, [0], labels, variables, pooled.streams)
    return effects.of_column(0)
