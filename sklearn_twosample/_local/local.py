"""The test that says where."""

from dataclasses import KW_ONLY
from typing import Any

import numpy as np

from .._base import BaseTwoSampleTest
from .._calibration.statistic import Description, Statistic
from .._explain.explanation import Explanation
from .._explain.summary import wrapped
from .._geometry.metrics import is_named
from .._geometry.neighbors import check_n_neighbors
from .._input.declaration import declares_parameters
from .._input.names import shortened
from .._input.parameters import METRIC, PROPORTION, integer, parameter
from .._statistics.graph_counts import EdgeCounts, edges_to
from .._statistics.pooled import PooledData
from .._typing import Metric
from .._words.values import listed
from .design_columns import with_design_columns
from .regions import Region, find_regions, links_of
from .rows import LargestExcess

_MOST_ROWS_EXACT = 20_000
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

    def _prepare_samples(self, pooled: PooledData) -> Statistic:
        geometry, k = pooled.geometry, min(int(self.n_neighbors), pooled.size - 1)
        check_n_neighbors(k, pooled.size)
        wider = with_design_columns(pooled.samples)
        is_widened = wider is not pooled.samples and is_named(self.metric, "euclidean")
        if is_widened:
            geometry = pooled.raw.geometry.widened(wider.table, wider.locate)
        # A leaf of the approximate search holds 512 rows or more.
        is_exact = pooled.size <= _MOST_ROWS_EXACT or k >= 256
        search = geometry.neighbors if is_exact else geometry.nearby_neighbors
        # Covariates and columns have no common unit.
        neighbors = search("seuclidean" if is_widened else self.metric, k)

        def describe() -> Description:
            samples = with_design_columns(pooled.raw.samples)
            found = find_regions(samples, pooled.streams.keys, self.alpha)
            regions: dict[str, Any] = {
                "rule": [region.rule for region in found],
                "sample": samples.classes[[region.sample for region in found]].tolist(),
            }
            for name in "share", "other_share", "pvalue":
                regions[name] = np.array([getattr(region, name) for region in found])
            scores = EdgeCounts(edges_to(neighbors), pooled).describe().scores
            stored = {"regions_": regions, "_regions_": list(map(tuple, found))}
            return Description(scores, stored)

        return LargestExcess.of(pooled, neighbors, describe=describe)

    def findings(self, alpha: float) -> list[str]:
        names = Explanation.of(self).sample_names
        counts = np.bincount(self.sample_labels_[self.row_pvalues_ <= alpha])
        parts = [
            f"{count:,} row{'s' * (count > 1)} of {shortened(names[k])}"
            for k, count in enumerate(counts.tolist())
            if count
        ]
        rows = "No single row can be flagged."
        if parts:
            rows = (
                f"Flagged, as lying where their sample is in excess: {listed(parts)}."
            )
        return [rows, *self._region_sentences(alpha)]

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
        if self.pvalue_ <= alpha or not (found := self._region_sentences(alpha)):
            return text
        lead = (
            "That test is on neighbourhoods. The search for rules finds a difference."
        )
        return f"{text}\n{wrapped([lead, *found])}"

    def _region_sentences(self, alpha: float) -> list[str]:
        names = Explanation.of(self).sample_names
        regions = [Region(*stored) for stored in self._regions_]
        regions = [region for region in regions if region.pvalue <= alpha]
        said = [region.sentence(names) for region in regions[:_REGIONS_SAID]]
        return said + links_of(regions)
