"""A test of each column, with the family-wise error held."""

from dataclasses import KW_ONLY, field
from functools import partial
from typing import Any

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._base import ANY_METHOD, BaseTwoSampleTest, check_support
from .._calibration.combination import AnyStatistic
from .._calibration.statistic import Description
from .._compare.artefacts import splitting_columns
from .._compare.columns import column_effects, column_means
from .._explain.result import Result
from .._explain.verdicts import verdicts_of
from .._input.declaration import declares_parameters
from .._input.equality import plain
from .._input.parameters import (
    FRACTION,
    PROPORTION,
    check_parameters,
    options,
    parameter,
)
from .._input.reader import Reader
from .._input.records import column_record
from .._input.samples import BY_COLUMN
from .._input.text import quoted
from .._ranks.ecdf import ECDFTest
from .._statistics.pooled import PooledData
from .._statistics.symmetry import depth_allowed, observed_symmetry
from .._typing import Flags, Floats, Indices
from .._warnings import warn
from .._words.values import listed
from .columns import OPTIONAL_TEST, parts_of
from .max_t import ColumnResults, MaxT, asymptotic_max_t, corrected, untested
from .selector import ColumnSelector


@declares_parameters()
class FeaturewiseTest(ColumnSelector, BaseTwoSampleTest):
    """Which columns differ? Also a feature selector.

    One univariate test is run on every column, with the same labellings. The
    statistics are standardised, and the largest gives the global p-value. See
    :ref:`combined`.

    With ``nan_policy="include"``, a column's values and its share missing are both
    tested. With ``"omit"``, each column is tested on the rows that it has.

    Parameters
    ----------
    test : two-sample test, default=None
        The test of one column; None is ``ECDFTest("ad")``. Categories get a
        :class:`ContingencyTest`. Those two and :class:`RankTest` take all the columns
        in one compiled pass. This test's shared parameters take the place of its own.
    alpha : float, default=0.05
        The columns whose adjusted p-value is at most this are selected.
    correction : {"westfall-young", "benjamini-hochberg"}, default="westfall-young"
        The first holds the chance of any false selection, by stepping down through
        the largest statistics. The second holds the false discovery rate, and draws
        as many more labellings as its smallest p-values need.
    min_effect : float, default=0.0
        Above 0, a column is selected only if its effect size is shown to exceed this,
        with the same error rate held over the columns.
    method : {"auto", "exact", "permutation", "asymptotic"}, default="auto"
        ``"asymptotic"`` takes each column's large-sample p-value, and Holm's
        correction in place of Westfall and Young's. ``"exact"`` goes through every
        split. ``"auto"`` does so if there are few, and otherwise permutes.
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The largest of ``zscores_``.
    results_ : dict of columns
        For each column: ``feature``, ``kind``, ``statistic``, ``zscore``, ``pvalue``,
        ``adjusted_pvalue``, ``effect_size`` with its 95% interval from ``effect_low``
        to ``effect_high``, and ``verdict``. That is ``"differs"``, ``"negligible"`` if
        the interval lies under ``min_effect`` and no share is shown to differ twofold,
        or ``"undecided"``. See :ref:`effects`.
        In the column's units (seconds for times; NaN for categories), there is
        ``mean_difference``, X less Y, with its 95% interval from
        ``mean_difference_low`` to ``mean_difference_high``, and
        ``standardized_difference``. With three samples or more, they are for the
        ``sample`` that stands out, against the rest.
    statistics_ : ndarray of shape (n_features,)
        Each column's statistic.
    zscores_ : ndarray of shape (n_features,)
        Those statistics, standardised under the null.
    pvalues_ : ndarray of shape (n_features,)
        Each column's own p-value.
    adjusted_pvalues_ : ndarray of shape (n_features,)
        The p-values after ``correction``.
    feature_symmetry_stats_ : ndarray of shape (n_features, 2, 2**depth - 1)
        Each column's symmetry statistics.
    sample_scores_ : ndarray of shape (n_rows,)
        The values of the selected column with the largest effect, or if none is
        selected of that with the largest z-score.
    {shared_attributes}

    References
    ----------
    Westfall and Young (1993), "Resampling-based multiple testing".

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_twosample import FeaturewiseTest
    >>> X, Y = np.random.default_rng(0).normal(size=(2, 100, 20))
    >>> Y[:, 3] += 1
    >>> FeaturewiseTest(random_state=0).fit(X, Y).get_support(indices=True)
    array([3])
    """

    test: BaseTwoSampleTest | None = parameter(None, OPTIONAL_TEST)
    _: KW_ONLY
    alpha: float = parameter(0.05, PROPORTION)
    correction: str = parameter(
        "westfall-young", options("westfall-young", "benjamini-hochberg")
    )
    min_effect: float = parameter(0.0, FRACTION)
    method: str = parameter("auto", ANY_METHOD)

    supports_weights = True
    _chooses_alignment = True

    _column_labels_: list[str] | None = field(init=False)
    adjusted_pvalues_: Floats = field(init=False)
    zscores_: Floats = field(init=False)
    results_: dict[str, Any] = field(init=False)
    _effect_pvalues_: Floats = field(init=False)
    _farthest_samples_: Indices = field(init=False)

    @property
    def scores_(self) -> Floats:
        """``zscores_``, under the name that scikit-learn's selectors use."""
        return self.zscores_

    def _reader(self) -> Reader:
        return Reader(BY_COLUMN if self.nan_policy == "omit" else self.nan_policy)

    def _prepare_samples(self, pooled: PooledData) -> AnyStatistic:
        pooled = pooled.raw
        test, table = self.test or ECDFTest("ad"), pooled.geometry.table
        check_parameters(test)
        check_support(test, pooled)
        if table.vectors:
            raise ValueError(
                f"Column {quoted(table.vectors[0])} holds vectors, so it has no one "
                "test. Give each entry a column of its own, or use OmnibusTest."
            )
        parts = parts_of(test, pooled)
        nulls = [part.statistic.closed_forms.columns for part in parts]
        if pooled.is_asymptotic and not all(nulls):
            raise ValueError(
                f"method='asymptotic' is not available for {test!r}. Use "
                "method='permutation'."
            )
        if left_out := untested(parts, pooled.samples.width).tolist():
            warn(
                "A sample has too few values for a test in column "
                f"{listed(list(map(table.name, left_out)))}, so its p-value is 1. "
                "nan_policy='include' counts missing as a value."
            )
        count, compared = (
            pooled.design.count,
            np.full(pooled.samples.width, pooled.size),
        )
        for part in parts:
            compared[part.columns] = part.n_rows or compared[part.columns]
        fewer = {
            j for p in parts if p.samples and len(p.samples) < count for j in p.columns
        }
        if fewer:
            warn(
                "A sample has too few values in column "
                f"{listed(list(map(table.name, sorted(fewer))))}, so only the other "
                "samples are compared there."
            )
        rate = self.alpha if self.correction == "benjamini-hochberg" else None
        describe = partial(self._describe, pooled, compared)
        if pooled.is_asymptotic:
            return asymptotic_max_t(pooled, parts, bool(rate), describe)
        return MaxT(pooled, parts, partial(parts_of, test), rate, describe)

    def _describe(
        self, pooled: PooledData, compared: Indices, found: ColumnResults
    ) -> Description:
        samples, table = pooled.samples, pooled.geometry.table
        effects, beyond = column_effects(pooled), np.zeros(samples.width)
        if self.min_effect:
            holds_rate = self.correction == "benjamini-hochberg"
            beyond = corrected(effects.pvalues(self.min_effect), holds_rate)
        (low, high), farthest = effects.interval(), effects.sample.astype(np.intp)
        differs = np.maximum(found.adjusted_pvalue, beyond) <= self.alpha
        verdicts, notes = verdicts_of(
            pooled, differs, high, found.zscore, self.min_effect, self.alpha
        )
        columns = dict(zip(found._fields[:4], found, strict=False))
        projection = pooled.design.projection
        means = column_means(samples, pooled.geometry.dense, farthest, projection)
        results = {
            "feature": list(map(plain, table.labels or range(samples.width))),
            "kind": [table.kind(j).name for j in range(samples.width)],
            **columns,
            "effect_size": effects.size,
            "effect_low": low,
            "effect_high": high,
            "verdict": verdicts,
            **means.as_results(),
        }
        if len(samples.sizes) > 2:
            results["sample"] = samples.classes[farthest].tolist()
        worth = effects.size * differs
        # A column that splits the samples gets its own sentence, so describe another.
        worth[splitting_columns(samples) if differs.any() else []] *= 1e-9
        best = int((worth if differs.any() else found.zscore).argmax())
        depth = depth_allowed(min(samples.sizes))
        symmetry = observed_symmetry(pooled.geometry.ranks, samples.labels, depth)
        attributes = {f"{name}s_": values for name, values in columns.items()} | {
            "results_": results,
            "feature_symmetry_stats_": symmetry,
            "_effect_pvalues_": beyond,
            "_notes_": notes,
            "_rows_compared_": compared,
            "_farthest_samples_": farthest,
            "_column_labels_": table.labels and list(map(quoted, table.labels)),
        }
        return Description(
            pooled.geometry.dense[:, best].copy(),
            attributes,
            is_label_independent=samples.width == 1,
            effect=(float(effects.size[best]), float(low[best]), float(high[best])),
            column=column_record(samples, best),
            one_vs_rest=found.one_vs_rest(best),
        )

    def _larger_pvalue(self, results: list[Result]) -> Result:
        """Column by column."""
        result = super()._larger_pvalue(results)
        if len(results) == 1:
            return result
        first, second = (own.others["results_"] for own in results)
        names = "pvalue", "adjusted_pvalue"
        columns = {name: np.maximum(first[name], second[name]) for name in names}
        columns["zscore"] = np.minimum(first["zscore"], second["zscore"])
        pairs = zip(first["verdict"], second["verdict"], strict=True)
        verdicts = [other if own == "differs" else own for own, other in pairs]
        others = {**result.others, **{f"{k}s_": v for k, v in columns.items()}}
        others["results_"] = others["results_"] | columns | {"verdict": verdicts}
        if self.correction == "westfall-young":
            result = result._replace(pvalue=float(columns["adjusted_pvalue"].min()))
        return result._replace(others=others)

    def _ranking(self) -> Indices:
        """The columns, from the largest effect."""
        sizes = np.nan_to_num(self.results_["effect_size"])
        return np.lexsort((-self.zscores_, -sizes))

    def _selected(self, alpha: float) -> Flags:
        return np.maximum(self.adjusted_pvalues_, self._effect_pvalues_) <= alpha

    def _get_support_mask(self) -> Flags:
        check_is_fitted(self)
        return self._selected(self.alpha)

    def _column_name(self, index: int) -> str:
        return self._column_labels_[index] if self._column_labels_ else str(index)

    def findings(self, alpha: float) -> list[str]:
        results, count = self.results_, len(self.zscores_)
        sizes = np.nan_to_num(results["effect_size"])
        order = self._ranking()
        found = order[self._selected(alpha)[order]]
        by_more = f" by more than {self.min_effect:g}" if self.min_effect else ""
        lines = [f"No one column is shown to differ{by_more}."]
        if len(found):
            verb = "differs" if len(found) == 1 else "differ"
            total = f"{count:,} column{'s' * (count > 1)}"
            names = listed([self._column_name(j) for j in found])
            lines = [f"Of {total}, {len(found):,} {verb}{by_more}: {names}."]
        if sizes[found].any():
            shown = ", ".join(f"{size:#.2g}" for size in sizes[found[:5]])
            several = "Their" if len(found) <= 5 else "The five largest"
            plural = f"{several} effect sizes are"
            subject = plural if len(found) > 1 else "Its effect size is"
            lines.append(f"{subject} {shown}, on a scale from 0 to 1.")
        if small := results["verdict"].count("negligible"):
            lines.append(
                f"In {small:,} of the columns, the effect size is shown to be under "
                f"{self.min_effect:g}."
            )
        return lines

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
