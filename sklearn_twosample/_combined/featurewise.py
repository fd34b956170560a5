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
from .._compare.ranking import leading_column, ranked_columns
from .._compare.verdicts import verdicts_of
from .._explain.notes import StoredNote, stored_note
from .._explain.outcome import ColumnOutcomes
from .._explain.result import Result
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
from .._words import columns as words
from .._words.text import listed
from .columns import OPTIONAL_TEST, Part, parts_of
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
    _tests_each_column = True
    _says_where = True

    _column_labels_: list[str] | None = field(init=False)
    adjusted_pvalues_: Floats = field(init=False)
    zscores_: Floats = field(init=False)
    results_: dict[str, Any] = field(init=False)
    _effect_pvalues_: Floats = field(init=False)
    _farthest_samples_: Indices = field(init=False)
    _rows_compared_: Indices = field(init=False)
    _notes_: list[StoredNote] = field(init=False)

    @property
    def scores_(self) -> Floats:
        """``zscores_``, under the name that scikit-learn's selectors use."""
        return self.zscores_

    def _reader(self) -> Reader:
        return Reader(BY_COLUMN if self.nan_policy == "omit" else self.nan_policy)

    @property
    def _holds_discovery_rate(self) -> bool:
        return self.correction == "benjamini-hochberg"

    def _prepare_samples(self, pooled: PooledData) -> AnyStatistic:
        """Make the statistic that is the largest of the columns' z-scores."""
        pooled = pooled.raw
        test = self.test or ECDFTest("ad")
        check_parameters(test)
        check_support(test, pooled)
        vectors = pooled.geometry.table.vectors
        if vectors:
            raise ValueError(
                f"Column {quoted(vectors[0])} holds vectors, so it has no one "
                "test. Give each entry a column of its own, or use OmnibusTest."
            )
        parts = parts_of(test, pooled)
        has_nulls = all(part.statistic.closed_forms.columns for part in parts)
        if pooled.is_asymptotic and not has_nulls:
            raise ValueError(
                f"method='asymptotic' is not available for {test!r}. Use "
                "method='permutation'."
            )
        _warn_of_few_values(parts, pooled)
        n_compared = np.full(pooled.samples.width, pooled.size)
        for part in parts:
            if part.n_rows:
                n_compared[part.columns] = part.n_rows
        describe = partial(self._describe, pooled, n_compared)
        if pooled.is_asymptotic:
            return asymptotic_max_t(pooled, parts, self._holds_discovery_rate, describe)
        rate = self.alpha if self._holds_discovery_rate else None
        return MaxT(pooled, parts, partial(parts_of, test), rate, describe)

    def _describe(
        self, pooled: PooledData, n_compared: Indices, tested: ColumnResults
    ) -> Description:
        """Give the fitted attributes, with the column that the summary is to describe.

        ``tested`` holds the columns' statistics and p-values, to which their effect
        sizes, differences of means and verdicts are added. ``n_compared`` is the number
        of rows on which each column was tested.
        """
        samples, table = pooled.samples, pooled.geometry.table
        effects = column_effects(pooled)
        lows, highs = effects.interval()
        effect_pvalues = np.zeros(samples.width)
        if self.min_effect:
            unadjusted = effects.pvalues(self.min_effect)
            effect_pvalues = corrected(unadjusted, self._holds_discovery_rate)
        differs = np.maximum(tested.adjusted_pvalue, effect_pvalues) <= self.alpha
        order = ranked_columns(effects.size, tested.zscore, differs)
        verdicts, notes = verdicts_of(
            pooled, differs, highs, order, self.min_effect, self.alpha
        )
        farthest = effects.sample.astype(np.intp)
        means = column_means(
            samples, pooled.geometry.dense, farthest, pooled.design.projection
        )
        results = {
            "feature": list(map(plain, table.labels or range(samples.width))),
            "kind": [table.kind(j).name for j in range(samples.width)],
            "statistic": tested.statistic,
            "zscore": tested.zscore,
            "pvalue": tested.pvalue,
            "adjusted_pvalue": tested.adjusted_pvalue,
            "effect_size": effects.size,
            "effect_low": lows,
            "effect_high": highs,
            "verdict": verdicts,
            **means.as_results(),
        }
        if len(samples.sizes) > 2:
            results["sample"] = samples.classes[farthest].tolist()
        depth = depth_allowed(min(samples.sizes))
        attributes = {
            "statistics_": tested.statistic,
            "zscores_": tested.zscore,
            "pvalues_": tested.pvalue,
            "adjusted_pvalues_": tested.adjusted_pvalue,
            "results_": results,
            "feature_symmetry_stats_": observed_symmetry(
                pooled.geometry.ranks, samples.labels, depth
            ),
            "_effect_pvalues_": effect_pvalues,
            "_notes_": [stored_note(note, samples) for note in notes],
            "_rows_compared_": n_compared,
            "_farthest_samples_": farthest,
            "_column_labels_": table.labels and list(map(quoted, table.labels)),
        }
        # A column that splits the samples gets its own sentence, so describe another.
        artefacts = splitting_columns(samples) if differs.any() else []
        best = leading_column(effects.size, tested.zscore, differs, artefacts)
        return Description(
            pooled.geometry.dense[:, best].copy(),
            attributes,
            is_label_independent=samples.width == 1,
            effect=(float(effects.size[best]), float(lows[best]), float(highs[best])),
            column=column_record(samples, best),
            one_vs_rest=tested.one_vs_rest(best),
        )

    def _larger_pvalue(self, results: list[Result]) -> Result:
        """Join the results of the two bootstraps that a weighted fit may need.

        Each column gets the larger of its two p-values and the smaller of its z-scores,
        so it differs only if it does under both. A single result is returned as it is.
        """
        result = super()._larger_pvalue(results)
        if len(results) == 1:
            return result
        first, second = (each.others["results_"] for each in results)
        pvalues = np.maximum(first["pvalue"], second["pvalue"])
        adjusted = np.maximum(first["adjusted_pvalue"], second["adjusted_pvalue"])
        zscores = np.minimum(first["zscore"], second["zscore"])
        verdicts = [
            other if verdict == "differs" else verdict
            for verdict, other in zip(first["verdict"], second["verdict"], strict=True)
        ]
        attributes = dict(result.others)
        attributes.update(
            pvalues_=pvalues, adjusted_pvalues_=adjusted, zscores_=zscores
        )
        attributes["results_"] = attributes["results_"] | {
            "pvalue": pvalues,
            "adjusted_pvalue": adjusted,
            "zscore": zscores,
            "verdict": verdicts,
        }
        if not self._holds_discovery_rate:
            result = result._replace(pvalue=float(adjusted.min()))
        return result._replace(others=attributes)

    def _selection_pvalues(self) -> Floats:
        """For each column, the least level at which it is selected."""
        return np.maximum(self.adjusted_pvalues_, self._effect_pvalues_)

    def _get_support_mask(self) -> Flags:
        check_is_fitted(self)
        return self._selection_pvalues() <= self.alpha

    def _column_outcomes(self) -> ColumnOutcomes:
        return ColumnOutcomes(
            names=self._column_labels_ or list(map(str, range(len(self.zscores_)))),
            order=ranked_columns(self.results_["effect_size"], self.zscores_),
            selection_pvalues=self._selection_pvalues(),
            samples=self._farthest_samples_,
            n_compared=self._rows_compared_,
            notes=self._notes_,
        )

    def findings(self, alpha: float) -> list[str]:
        columns = self._column_outcomes()
        selected = columns.order[columns.selection_pvalues[columns.order] <= alpha]
        return words.selection(
            [columns.names[j] for j in selected],
            np.nan_to_num(self.results_["effect_size"][selected]).tolist(),
            n_columns=len(columns.names),
            n_negligible=self.results_["verdict"].count("negligible"),
            min_effect=self.min_effect,
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _warn_of_few_values(parts: list[Part], pooled: PooledData) -> None:
    """Warn of the columns in which missing values leave some sample untested."""
    name = pooled.geometry.table.name
    in_no_part = untested(parts, pooled.samples.width).tolist()
    if in_no_part:
        warn(
            "A sample has too few values for a test in column "
            f"{listed(list(map(name, in_no_part)))}, so its p-value is 1. "
            "nan_policy='include' counts missing as a value."
        )
    lack_a_sample: set[int] = set()
    for part in parts:
        if part.samples and len(part.samples) < pooled.design.count:
            lack_a_sample.update(part.columns.tolist())
    if lack_a_sample:
        warn(
            "A sample has too few values in column "
            f"{listed(list(map(name, sorted(lack_a_sample))))}, so only the other "
            "samples are compared there."
        )
