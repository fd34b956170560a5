"""Several tests as one."""

import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, field, replace
from functools import partial
from numbers import Integral
from typing import Any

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
from .adjusted_members import adjusted_members
from .design_members import design_members
from .members import Candidates
from .search import TwoSampleSearch
from .weights import weights_for

_MOST_ROWS_EXACT, _LANDMARKS = 10_000, 96
_EVIDENCE = 0.1
#: With fewer clusters in a sample, one row of each could show next to nothing.
_FEWEST_CLUSTERS = 10
_TESTS = Constraint(
    "a list of two-sample tests",
    lambda tests: (
        isinstance(tests, list | tuple)
        and len(tests) > 0
        and all(isinstance(test, BaseTwoSampleTest) for test in tests)
    ),
)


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
        given = self.tests if self.tests and _TESTS.accepts(self.tests) else []
        readers = super()._reader(), *(test._reader() for test in given)
        return Reader(self.nan_policy, any(own.precomputed for own in readers))

    def _prefers_bundles(self, samples: Samples) -> bool:
        if self.tests is None:
            return samples.width > 1
        for test in self.tests:
            check_parameters(test)
        return all(test._prefers_bundles(samples) for test in self.tests)

    def _landmarks(self, size: int) -> int | None:
        if isinstance(self.n_components, str):
            return _LANDMARKS if size > _MOST_ROWS_EXACT else None
        return self.n_components

    def _prepare_samples(self, pooled: PooledData) -> HarmonicMean:
        members: list[AnyStatistic]
        if self.tests is None:
            names, weights, members = self._default_members(pooled)
        elif isinstance(self.n_components, Integral):
            raise ValueError(
                "The 'n_components' parameter of OmnibusTest is for its default "
                "members. With 'tests', set it on each test that has it."
            )
        else:
            names = list(map(_name_of, self.tests))
            members = [self._member(test, pooled) for test in self.tests]
            weights = np.ones(len(members))
        weights /= weights.sum()

        def describe(parts: Sequence[Resampled]) -> Description:
            order, is_default = ranking(parts), self.tests is None
            has_choice = is_default and pooled.samples.width > 1
            found = member_results(parts)
            results = {"results_": {"test": names, "weight": weights} | found}
            chosen = order[: 3 if has_choice else 1].tolist()
            # Without evidence a choice would only pick noise; the first is on shifts.
            if has_choice and found["adjusted_pvalue"].min() > _EVIDENCE:
                chosen = [0]
            best, *others = (members[k].description(parts[k]) for k in chosen)
            if has_choice:
                # The most significant member need not part the rows best.
                best = most_telling([best, *others], pooled.raw)
            elif is_default and not pooled.samples.precomputed:
                # One column is its own best axis, whichever member saw the most.
                effect = column_effects(pooled.raw).of_column(0)
                best = Description(effect=effect, one_vs_rest=best.one_vs_rest)
            return replace(best, attributes=results, is_label_independent=False)

        return HarmonicMean(members, weights, describe)

    def _default_members(
        self, pooled: PooledData
    ) -> tuple[list[str], Floats, list[AnyStatistic]]:
        if pooled.design.adjusts_scores:
            landmarks = self._landmarks(pooled.size)
            adjusted = adjusted_members(pooled, self.metric, landmarks)
            statistics = [across_samples(pooled, each) for _, each in adjusted.values()]
            shares = np.array([weight for weight, _ in adjusted.values()])
            return list(adjusted), shares, list(statistics)
        design, own = pooled.design, design_members(pooled, self.metric)
        names, weights = list(own), [weight for weight, _ in own.values()]
        members = [across_samples(pooled, prepare) for _, prepare in own.values()]
        if not design.has_clusters or design.least_sample_size >= _FEWEST_CLUSTERS:
            others, makers = self._members_for_rows(pooled)
            others *= (1 - sum(weights)) / others.sum() if own else 1
            names, weights = [*names, *makers], [*weights, *others]
            members += makers.values()
        return names, np.array(weights), list(members)

    def _members_for_rows(
        self, pooled: PooledData
    ) -> tuple[Floats, dict[str, Statistic]]:
        """Those that know of no design, and their weights."""
        design = pooled.design
        # In small blocks, aligning would hide every change but a shift.
        is_dense = not pooled.samples.table.is_sparse
        if pooled.samples.align is None and design.has_large_blocks and is_dense:
            pooled = pooled.aligned()
        seen = pooled
        if design.has_clusters:
            # Neighbours and spots would find how a cluster's rows depend on each other.
            rows = design.one_row_of_each_unit(pooled.streams.keys)
            seen = pooled.within(rows)
        landmarks = self._landmarks(seen.size)
        choice = Candidates(seen, self.metric, landmarks)
        makers = choice.makers()
        if seen is not pooled:
            views = {
                contrast: replace(seen, contrast=contrast.within(rows))
                for contrast in map(design.contrast, range(design.count))
            }
            makers = {k: partial(_on_some_rows, views, v) for k, v in makers.items()}
        weights = weights_for(choice.family, choice.meta_features, list(makers))
        return weights, {k: across_samples(pooled, v) for k, v in makers.items()}

    def _member(self, test: BaseTwoSampleTest, pooled: PooledData) -> AnyStatistic:
        key = "estimator__metric" if isinstance(test, TwoSampleSearch) else "metric"
        has_default = test.get_params().get(key) == "euclidean"
        if has_default and not is_named(self.metric, "euclidean"):
            test = clone(test).set_params(**{key: self.metric})
        return member_statistic(test, pooled)

    def findings(self, alpha: float) -> list[str]:
        if self.tests is None and self.n_features_in_ == 1:
            return []
        best = self.results_["test"][self.results_["rank"].argmin()]
        if self.tests is not None:
            return [f"The member with the strongest evidence: {best}."]
        pvalues = self.results_["adjusted_pvalue"]
        if (count := np.sum(pvalues <= alpha)) > max(1, len(pvalues) / 2):
            # Which of so many comes first says little about the data.
            return [f"It shows in {count} of the {len(pvalues)} members."]
        # These members suit heavy tails, but lead on light ones too.
        best = best.removesuffix(" under heavy tails")
        advice = " LocalTest can find its rows." * (best == "a tight spot")
        return [
            f"The strongest evidence is from the member that looks at {best}.{advice}"
        ]


def _on_some_rows(
    views: dict[Contrast, PooledData], prepare: Prepare, pooled: PooledData
) -> Statistic:
    """A member on the independent rows that ``views`` has for each contrast."""
    view = views[pooled.contrast]
    return replace(
        on_rows(view, prepare(view)),
        describe=lambda: Description(is_witness=True),
        scaling=None,
        is_studentised=True,
    )


def _name_of(test: BaseTwoSampleTest) -> str:
    """Its repr on one line, the same under any settings and in any process."""
    with config_context(print_changed_only=True):
        return re.sub(r" at 0x\w+", "", " ".join(repr(test).split()))
