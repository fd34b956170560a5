"""Several tests as one."""

import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, field, replace
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from sklearn import config_context
from sklearn.base import clone

from .._base import BaseTwoSampleTest, member_statistic
from .._calibration.combination import AnyStatistic, HarmonicMean
from .._calibration.multiplicity import member_results, ranking
from .._calibration.resampled import Resampled
from .._calibration.statistic import Description, Statistic
from .._compare.columns import column_effects
from .._design.contrast import Contrast
from .._explain.scores import most_telling
from .._geometry.metrics import is_named
from .._input.declaration import declares_parameters
from .._input.parameters import (
    METRIC,
    NONE,
    Constraint,
    check_parameters,
    integer,
    options,
    parameter,
)
from .._input.reader import Reader
from .._input.samples import Samples
from .._statistics.adapters import on_rows
from .._statistics.many_samples import Prepare, across_samples
from .._statistics.pooled import PooledData
from .._typing import Floats, Metric
from .._words import remarks
from .design_members import Member, adjusted_members, design_members
from .members import Candidates
from .search import TwoSampleSearch
from .weights import weights_for

#: With ``n_components="auto"``, more rows than this take the members in linear time,
#: with so many landmarks. More landmarks come closer to the exact power, and cost time.
_MOST_ROWS_EXACT = 10_000
_LANDMARKS = 96
#: ``sample_scores_`` is chosen among the three most significant members, but only if
#: some member's adjusted p-value is at most the bound below. Without such evidence a
#: choice would pick noise.
_MOST_MEMBERS_DESCRIBED = 3
_PVALUE_FOR_A_CHOICE = 0.1
#: The members that know of no design see one row of each cluster. They are left out if
#: a sample has fewer clusters than this, since they could show next to nothing.
_FEWEST_CLUSTERS = 10
_TESTS = Constraint(
    "a list of two-sample tests",
    lambda tests: (
        isinstance(tests, list | tuple)
        and len(tests) > 0
        and all(isinstance(test, BaseTwoSampleTest) for test in tests)
    ),
)


class _PreparedMember(NamedTuple):
    name: str
    weight: float
    statistic: Statistic


@declares_parameters()
class OmnibusTest(BaseTwoSampleTest):
    """The test to reach for when you do not know how the samples might differ.

    Several tests are run on the same labellings. Their p-values are combined, and the
    combination is set against its own permutation distribution, so the level is exact
    for exchangeable rows. See :ref:`combined` and :ref:`designs`.

    Parameters
    ----------
    tests : list of two-sample tests, default=None
        The members, with equal weights; this test's shared parameters take the place
        of theirs. None is a weighted set that suits the data: one for a single
        feature, one for many, and one for distances alone.
    metric : str or callable, default="euclidean"
        As in :class:`EnergyTest`. It passes to each member that has the default
        metric. With another metric, or with several sparse columns, the default members
        look only at the distances.
    n_components : int, "auto" or None, default="auto"
        For the default members. A number makes them all linear in the rows, or nearly:
        distances are approximated from that many landmark rows, and neighbours are
        sought nearby. Every row is still used, and the level stays exact. None is the
        exact form at any size. ``"auto"`` is None up to 10,000 rows, and then 96.
    {resampling_method}
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        ``-log10`` of the weighted harmonic mean of the members' p-values, after any
        that beats every labelling is extrapolated into its tail. It can thus exceed
        what the p-values in ``results_`` give.
    results_ : dict of columns
        For each member: ``test`` (its name), ``weight``, ``statistic``, ``pvalue``,
        ``adjusted_pvalue`` (Westfall-Young), ``zscore`` and ``rank``.
    sample_scores_ : ndarray of shape (n_rows,)
        Those of the member of rank 1. With the default members: the values, for one
        feature; else those of the first three that part the samples best, or without
        any evidence those of the member on shifts.
    {shared_attributes}

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_twosample import OmnibusTest
    >>> Z, cultivar = load_wine(return_X_y=True)
    >>> OmnibusTest(random_state=0).fit(Z[cultivar == 1], Z[cultivar == 2]).pvalue_
    0.001
    """

    tests: Sequence[BaseTwoSampleTest] | None = parameter(None, NONE | _TESTS)
    _: KW_ONLY
    metric: Metric = parameter("euclidean", METRIC)
    n_components: int | str | None = parameter(
        "auto", NONE | options("auto") | integer(1, 4096)
    )

    supports_weights = True

    @property
    def _chooses_alignment(self) -> bool:  # type: ignore[override]
        return self.tests is None

    results_: dict[str, Any] = field(init=False)

    def _reader(self) -> Reader:
        """Read the input as distances if this test or any member takes it so."""
        readers = [super()._reader()]
        # The tags are read from this too, before the parameters have been checked.
        if self.tests is not None and _TESTS.accepts(self.tests):
            readers += [test._reader() for test in self.tests]
        return Reader(self.nan_policy, any(reader.precomputed for reader in readers))

    def _prefers_bundles(self, samples: Samples) -> bool:
        if self.tests is None:
            return samples.width > 1
        for test in self.tests:
            check_parameters(test)
        return all(test._prefers_bundles(samples) for test in self.tests)

    def _n_landmarks(self, n_rows: int) -> int | None:
        """Give the number that ``n_components`` stands for; None is the exact form."""
        if isinstance(self.n_components, str):
            return _LANDMARKS if n_rows > _MOST_ROWS_EXACT else None
        return self.n_components

    def _prepare_samples(self, pooled: PooledData) -> HarmonicMean:
        """Make the weighted harmonic mean of the members' p-values."""
        statistics: Sequence[AnyStatistic]
        if self.tests is None:
            members = self._default_members(pooled)
            names = [member.name for member in members]
            weights = np.array([member.weight for member in members])
            statistics = [member.statistic for member in members]
        elif isinstance(self.n_components, Integral):
            raise ValueError(
                "The 'n_components' parameter of OmnibusTest is for its default "
                "members. With 'tests', set it on each test that has it."
            )
        else:
            names = [_name_of(test) for test in self.tests]
            weights = np.ones(len(self.tests))
            statistics = [
                member_statistic(self._with_metric(test), pooled) for test in self.tests
            ]
        weights /= weights.sum()

        def describe(resampled: Sequence[Resampled]) -> Description:
            results = {"test": names, "weight": weights, **member_results(resampled)}
            has_evidence = results["adjusted_pvalue"].min() <= _PVALUE_FOR_A_CHOICE
            description = self._choose_scores(
                pooled, statistics, resampled, has_evidence=has_evidence
            )
            attributes = {"results_": results}
            return replace(
                description, attributes=attributes, is_label_independent=False
            )

        return HarmonicMean(statistics, weights, describe)

    def _choose_scores(
        self,
        pooled: PooledData,
        statistics: Sequence[AnyStatistic],
        resampled: Sequence[Resampled],
        *,
        has_evidence: bool,
    ) -> Description:
        """Give the description from which ``sample_scores_`` is taken.

        With members of the user's own, it is that of the most significant one. With the
        default members and several columns, it is the one with the largest effect among
        the most significant few; or, unless ``has_evidence``, that of the member on
        shifts. With the default members and one column, the column itself is used.
        """

        def description_of(member: int) -> Description:
            return statistics[member].description(resampled[member])

        by_strength = ranking(resampled).tolist()
        if self.tests is None and pooled.samples.width > 1:
            # The most significant member need not part the rows best. The first of the
            # default members is the one on shifts.
            chosen = by_strength[:_MOST_MEMBERS_DESCRIBED] if has_evidence else [0]
            return most_telling([description_of(k) for k in chosen], pooled.raw)
        strongest = description_of(by_strength[0])
        if self.tests is None and not pooled.samples.precomputed:
            # One column is its own best axis, whichever member saw the most.
            effect = column_effects(pooled.raw).of_column(0)
            # With no scores, the engine takes the column that differs most: this one.
            return Description(effect=effect, one_vs_rest=strongest.one_vs_rest)
        return strongest

    def _default_members(self, pooled: PooledData) -> list[_PreparedMember]:
        """Prepare the default members, each with its name and weight.

        First come those that are made for the design, if there is one. The members that
        know of no design share the weight that is left. They are left out under
        covariates, and if a sample has too few clusters.
        """
        design = pooled.design
        if design.adjusts_scores:
            n_landmarks = self._n_landmarks(pooled.size)
            return _prepared(adjusted_members(pooled, self.metric, n_landmarks), pooled)
        members = _prepared(design_members(pooled, self.metric), pooled)
        if design.has_clusters and design.least_sample_size < _FEWEST_CLUSTERS:
            return members
        # In small blocks, aligning would hide every change but a shift.
        is_dense = not pooled.samples.table.is_sparse
        if pooled.samples.align is None and design.has_large_blocks and is_dense:
            pooled = pooled.aligned()
        makers, weights = self._members_without_design(pooled)
        if members:
            weight_left = 1 - sum(member.weight for member in members)
            weights *= weight_left / weights.sum()
        others = [
            Member(name, weight, prepare)
            for (name, prepare), weight in zip(makers.items(), weights, strict=True)
        ]
        return members + _prepared(others, pooled)

    def _members_without_design(
        self, pooled: PooledData
    ) -> tuple[dict[str, Prepare], Floats]:
        """Give the makers of the members that know of no design, and their weights.

        Neighbours and spots would find how a cluster's rows depend on each other, so
        these members see only one random row of each cluster.
        """
        design = pooled.design
        independent = pooled
        if design.has_clusters:
            rows = design.one_row_of_each_unit(pooled.streams.keys)
            independent = pooled.within(rows)
        n_landmarks = self._n_landmarks(independent.size)
        candidates = Candidates(independent, self.metric, n_landmarks)
        makers = candidates.makers()
        if design.has_clusters:
            views = {
                contrast: replace(independent, contrast=contrast.within(rows))
                for contrast in map(design.contrast, range(design.count))
            }
            makers = {
                name: partial(_on_independent_rows, views, prepare)
                for name, prepare in makers.items()
            }
        weights = weights_for(candidates.family, candidates.meta_features, list(makers))
        return makers, weights

    def _with_metric(self, test: BaseTwoSampleTest) -> BaseTwoSampleTest:
        """Give the member, or if it has the default metric a clone with this test's."""
        name = "estimator__metric" if isinstance(test, TwoSampleSearch) else "metric"
        has_default = test.get_params().get(name) == "euclidean"
        if has_default and not is_named(self.metric, "euclidean"):
            return clone(test).set_params(**{name: self.metric})
        return test

    def findings(self, alpha: float) -> list[str]:
        if self.tests is None and self.n_features_in_ == 1:
            return []
        best = self.results_["test"][self.results_["rank"].argmin()]
        pvalues = self.results_["adjusted_pvalue"]
        n_significant = int(np.sum(pvalues <= alpha))
        if self.tests is None and n_significant > max(1, len(pvalues) / 2):
            # Which of so many comes first says little about the data.
            return [remarks.most_members(n_significant, len(pvalues))]
        return [remarks.strongest_member(best, is_default=self.tests is None)]


def _prepared(members: list[Member], pooled: PooledData) -> list[_PreparedMember]:
    """Make each member's statistic, for any number of samples."""
    return [
        _PreparedMember(name, weight, across_samples(pooled, prepare))
        for name, weight, prepare in members
    ]


def _on_independent_rows(
    views: dict[Contrast, PooledData], prepare: Prepare, pooled: PooledData
) -> Statistic:
    """Make a member's statistic on one row of each cluster.

    ``views`` holds those rows for each sample against the rest, and ``pooled`` only
    says which sample that is. The rows read their labels from the labellings of the
    whole clusters.
    """
    view = views[pooled.contrast]
    return replace(
        on_rows(view, prepare(view)),
        describe=lambda: Description(is_witness=True),
        scaling=None,
        is_studentised=True,
    )


def _name_of(test: BaseTwoSampleTest) -> str:
    """Give its repr on one line, the same under any settings and in any process."""
    with config_context(print_changed_only=True):
        on_one_line = " ".join(repr(test).split())
    # The repr of a function holds its address in memory.
    return re.sub(r" at 0x\w+", "", on_one_line)
