"""``LocalTest``, which finds the rows and the regions in which samples differ."""

from dataclasses import KW_ONLY
from functools import partial

import numpy as np

from .._base import BaseTwoSampleTest, outcome_of
from .._calibration.statistic import Description, Statistic
from .._geometry.metrics import is_named
from .._geometry.neighbors import check_n_neighbors
from .._input.declaration import declares_parameters
from .._input.parameters import METRIC, PROPORTION, integer, parameter
from .._statistics.graph_counts import EdgeCounts, edges_to
from .._statistics.pooled import PooledData
from .._typing import Indices, Metric
from .._words import rules as words
from .._words.text import wrapped
from .design_columns import with_design_columns
from .regions import Region, find_regions, links_of
from .rows import LargestExcess

#: Beyond this many rows the neighbours are approximate, since an exact search takes
#: quadratic time.
_MOST_ROWS_EXACT = 20_000
#: The approximate search looks within leaves that may hold only 512 rows, so it is used
#: for at most this many neighbours.
_MOST_NEARBY_NEIGHBORS = 255
#: The summary describes at most this many regions.
_REGIONS_SAID = 3


@declares_parameters()
class LocalTest(BaseTwoSampleTest):
    """Where do the samples differ: around which rows, and under which rules?

    It takes every design but weights. See :ref:`local`.

    Parameters
    ----------
    alpha : float, default=0.05
        The chance of any false rule in ``regions_``.
    n_neighbors : int, default=10
        The neighbours of each row in the graph; all the others if there are fewer.
        More find broader and fainter differences, with less sharp edges.
    {metric}
    {resampling_method}
    {shared_parameters}

    Attributes
    ----------
    row_pvalues_ : ndarray of shape (n_rows,)
        For each input row: is its sample in excess around it? They are adjusted to
        hold the familywise error. NaN for a row that was omitted.
    regions_ : dict of columns
        Largest excess first: the ``rule`` as text, the ``sample`` in excess (one of
        ``classes_``), the ``share`` of it that meets the rule, the ``other_share`` of
        the rest, and an adjusted ``pvalue`` from held-out rows. Empty for precomputed
        distances.
    statistic_ : float
        The largest local excess, as a multiple of the largest that chance usually
        gives. It and ``pvalue_`` do not use the rules.
    sample_scores_ : ndarray of shape (n_rows,)
        The share of X among each row's neighbours, less the share of Y.
    {shared_attributes}

    References
    ----------
    Kim, Lee and Lei (2019), "Global and local two-sample tests via regression".

    Westfall and Young (1993), "Resampling-based multiple testing".

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_twosample import LocalTest
    >>> X, Y = np.random.default_rng(0).integers(10, size=(2, 1000, 2))
    >>> Y = Y[(Y[:, 0] <= 6) | (Y[:, 1] <= 4)]
    >>> LocalTest(random_state=0).fit(X, Y).regions_["rule"]
    ['column 0 > 6 and column 1 > 4']
    """

    alpha: float = parameter(0.05, PROPORTION)
    _: KW_ONLY
    n_neighbors: int = parameter(10, integer(1))
    metric: Metric = parameter("euclidean", METRIC)

    _takes_residuals = True
    _says_where = True

    def _prepare_samples(self, pooled: PooledData) -> Statistic:
        """Build the graph of nearest neighbours, and return the statistic on it.

        The statistic is the largest excess of any sample around any row. With the
        Euclidean metric, any strata and covariates count as columns in the distances.
        """
        k = min(int(self.n_neighbors), pooled.size - 1)
        check_n_neighbors(k, pooled.size)
        geometry, metric = pooled.geometry, self.metric
        wider = with_design_columns(pooled.samples)
        if wider is not pooled.samples and is_named(metric, "euclidean"):
            geometry = pooled.raw.geometry.widened(wider.table, wider.locate)
            # Covariates and columns have no common unit.
            metric = "seuclidean"
        if pooled.size <= _MOST_ROWS_EXACT or k > _MOST_NEARBY_NEIGHBORS:
            neighbors = geometry.neighbors(metric, k)
        else:
            neighbors = geometry.nearby_neighbors(metric, k)
        describe = partial(self._describe, pooled, neighbors)
        return LargestExcess.of(pooled, neighbors, describe)

    def _describe(self, pooled: PooledData, neighbors: Indices) -> Description:
        """Return the rows' scores, and the attributes that hold the regions.

        The regions are sought in the values as they were given, before any adjustment,
        so that a rule is in the user's units. ``neighbors`` has shape (rows, k).
        """
        samples = with_design_columns(pooled.raw.samples)
        regions = find_regions(samples, pooled.streams.keys, self.alpha)
        table = {
            "rule": [region.rule for region in regions],
            "sample": samples.classes[[region.sample for region in regions]].tolist(),
            "share": np.array([region.share for region in regions]),
            "other_share": np.array([region.other_share for region in regions]),
            "pvalue": np.array([region.pvalue for region in regions]),
        }
        scores = EdgeCounts(edges_to(neighbors), pooled).describe().scores
        stored = [tuple(region) for region in regions]
        return Description(scores, {"regions_": table, "_regions_": stored})

    def findings(self, alpha: float) -> list[str]:
        names = outcome_of(self).sample_names
        flagged_labels = self.sample_labels_[self.row_pvalues_ <= alpha]
        counts = np.bincount(flagged_labels, minlength=len(names)).tolist()
        return [words.flagged_rows(counts, names), *self._region_sentences(alpha)]

    def summary(self, alpha: float = 0.05) -> str:
        """Say whether the samples differ, around how many rows, and under which rules.

        Parameters
        ----------
        alpha : float, default=0.05
            The level of the verdict, of the rows, and of the rules that are quoted.

        Returns
        -------
        text : str
            A few sentences.
        """
        text = super().summary(alpha)
        region_sentences = self._region_sentences(alpha)
        if self.pvalue_ <= alpha or not region_sentences:
            return text
        return f"{text}\n{wrapped([words.RULES_FIND_MORE, *region_sentences])}"

    def _region_sentences(self, alpha: float) -> list[str]:
        """Return sentences on the first few regions whose p-value is at most alpha.

        After them come those on any changed link between a category and a column.
        """
        names = outcome_of(self).sample_names
        regions = [Region(*stored) for stored in self._regions_]
        shown = [region for region in regions if region.pvalue <= alpha]
        sentences = [region.sentence(names) for region in shown[:_REGIONS_SAID]]
        return sentences + links_of(shown)
