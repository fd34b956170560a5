"""Which pairs of samples differ."""

from collections.abc import Hashable
from dataclasses import KW_ONLY, field, replace
from itertools import combinations
from typing import Any

import numpy as np

from .._base import ANY_METHOD, BaseTwoSampleTest, with_shared_parameters
from .._calibration.multiplicity import holm
from .._calibration.resampled import Inference
from .._calibration.statistic import Description
from .._design.arrange import comparable
from .._explain.result import Result, result_of
from .._explain.summary import conditions, wrapped
from .._input.declaration import declares_parameters
from .._input.equality import plain, position_of
from .._input.parameters import NONE, check_parameters, instance, parameter
from .._input.reader import Reader
from .._input.records import column_record
from .._input.samples import Samples, feature_attributes
from .._input.text import quoted
from .._parallel import Runner
from .._statistics.pooled import PooledData
from .._words.values import listed
from .columns import OPTIONAL_TEST
from .omnibus import OmnibusTest

_LABEL = instance(Hashable, "one of the labels")
_MOST_PAIRS_NAMED = 6
_FEWER_PAIRS = "A reference, or fewer samples, take less."


@declares_parameters()
class PostHocTest(BaseTwoSampleTest):
    """One test on every pair of samples, with the chance of any false finding held.

    Each pair is tested on its own rows, under the same design, and the p-values are
    adjusted by Holm's method. See :ref:`designs`.

    Parameters
    ----------
    test : two-sample test, default=None
        The test of one pair; None is :class:`OmnibusTest`. This test's shared
        parameters take the place of its own.
    reference : label, default=None
        If given, each other sample is tested against this one alone.
    method : {"auto", "exact", "permutation", "asymptotic"}, default="auto"
        As the test takes it.
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        That of the pair with the strongest evidence, as are ``zscore_``, ``method_``
        and ``null_distribution_``. ``pvalue_`` is that pair's adjusted p-value.
    results_ : dict of columns
        For each pair: ``first``, ``second``, ``statistic``, ``effect_size``,
        ``pvalue``, ``adjusted_pvalue`` and ``zscore``. A reference comes second.
    sample_scores_ : ndarray of shape (n_rows,)
        The column in which that pair differs most; for two samples, the test's own.
    {shared_attributes}

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_twosample import EnergyTest, PostHocTest
    >>> Z, species = load_iris(return_X_y=True)
    >>> found = PostHocTest(EnergyTest(), random_state=0).fit(Z, species).results_
    >>> found["first"], found["second"], found["adjusted_pvalue"]
    ([0, 0, 1], [1, 2, 2], array([0.003, 0.003, 0.003]))
    """

    test: BaseTwoSampleTest | None = parameter(None, OPTIONAL_TEST)
    reference: Any = parameter(None, NONE | _LABEL)
    _: KW_ONLY
    method: str = parameter("auto", ANY_METHOD)

    results_: dict[str, Any] = field(init=False)
    _pair_names_: list[str] = field(init=False)

    def _inner(self) -> BaseTwoSampleTest:
        test = self.test if isinstance(self.test, BaseTwoSampleTest) else OmnibusTest()
        return with_shared_parameters(test, self)

    def _reader(self) -> Reader:
        return replace(self._inner()._reader(), raw=False)

    def _prepare_samples(self, pooled: PooledData) -> Any:
        raise ValueError(
            "PostHocTest cannot be a member of another test. Make the other test its "
            "'test' parameter instead."
        )

    def _pairs(self, samples: Samples) -> list[tuple[int, int]]:
        classes = list(map(plain, samples.classes))
        if self.reference is None:
            return list(combinations(range(len(classes)), 2))
        if (chosen := position_of(self.reference, samples.classes)) is None:
            raise ValueError(
                f"The 'reference' parameter of PostHocTest is {self.reference!r}, "
                "which is not one of the labels: "
                f"{listed(list(map(quoted, classes)), 10)}."
            )
        return [(k, chosen) for k in range(len(classes)) if k != chosen]

    def _test(self, samples: Samples, seed: int, runner: Runner) -> Result:
        test = self._inner()
        samples = samples.without_small(test.min_sample_size)
        pairs = self._pairs(samples)
        check_parameters(test)
        fits = []
        sizes = [samples.sizes[g] + samples.sizes[h] for g, h in pairs]
        for first, second in runner.timed(pairs, sizes, _FEWER_PAIRS):
            try:
                fits.append(
                    test._test(samples.of_samples([first, second]), seed, runner)
                )
            except ValueError as error:
                if len(pairs) == 1:
                    raise
                pair = f"{samples.names[first]} against {samples.names[second]}"
                raise ValueError(f"For {pair}: {error}") from error
        keys = "statistic", "effect_size", "pvalue", "zscore"
        columns = {key: np.array([getattr(fit, key) for fit in fits]) for key in keys}
        adjusted = holm(columns["pvalue"])
        best = int(np.lexsort((-columns["zscore"], columns["pvalue"]))[0])
        classes = list(map(plain, samples.classes))
        results: dict[str, Any] = {"first": [classes[g] for g, _ in pairs]}
        results["second"] = [classes[h] for _, h in pairs]
        strongest = fits[best]
        if len(pairs) > 1 or pairs[0][0] != 0:
            pooled = PooledData.of(
                comparable(samples, False) if samples.covariates else samples,
                seed,
                runner,
                planned=1,
            )
            strongest = _on_all_samples(strongest, pooled, pairs[best], adjusted[best])
        names = [f"{samples.names[g]} and {samples.names[h]}" for g, h in pairs]
        results |= columns | {"adjusted_pvalue": adjusted}
        others = {"results_": results, "_pair_names_": names}
        others |= feature_attributes(samples.width, samples.table.labels)
        if samples.covariates:
            others["balance_"] = fits[best].others["balance_"]
        return strongest._replace(
            pvalue=float(adjusted[best]),
            pvalue_error=min(0.5, len(pairs) * fits[best].pvalue_error),
            others=others,
        )

    def summary(self, alpha: float = 0.05) -> str:
        of_two = super().summary(alpha)
        results, names = self.results_, self._pair_names_
        if len(names) == 1:
            return of_two
        pvalues, count = results["adjusted_pvalue"], len(names)
        order = np.lexsort((-results["zscore"], pvalues))
        found = [k for k in order if pvalues[k] <= alpha]
        lines = [
            f"PostHocTest finds a difference in {len(found)} of {count} pairs of "
            f"samples at level {alpha:g}.",
            f"The smallest adjusted p = {self.pvalue_:.3g} (Holm's method).",
            *conditions(self),
            *(
                f"{names[k][0].upper()}{names[k][1:]} differ (adjusted p = "
                f"{pvalues[k]:.3g}, effect size {results['effect_size'][k]:.2f})."
                for k in found[:_MOST_PAIRS_NAMED]
            ),
        ]
        if len(found) > _MOST_PAIRS_NAMED:
            lines.append("The others are in results_.")
        drawn = self.null_distribution_
        if drawn is not None and not found and count > alpha * (len(drawn) + 1):
            is_whole = self.method_ == "exact"
            cures = ["more rows"] * is_whole
            if not is_whole:
                is_auto = self.n_permutations == "auto"
                cures = [
                    "a larger n_permutations" if is_auto else "n_permutations='auto'"
                ]
            cures += ["a reference"] * (self.reference is None)
            lines.append(
                f"With so few {'rows' if is_whole else 'permutations'} for {count} "
                "pairs, not even a plain difference could reach that level. Use "
                f"{', or '.join(cures)}."
            )
        elif len(found) < count:
            lines.append("That does not show that the other pairs are alike.")
        return wrapped(lines)


def _on_all_samples(
    strongest: Result, pooled: PooledData, pair: tuple[int, int], pvalue: float
) -> Result:
    """With scores for the rows of every sample, along which that pair differs."""
    samples, column = pooled.samples, strongest.explanation.column
    if (rows := samples.precomputed_rows) is not None:
        distances = samples.table.values
        first, second = (distances[rows[samples.labels == k]].mean(0) for k in pair)
        description = Description((second - first)[rows])
    else:
        assert column is not None
        column = column_record(samples, column["index"])
        description = Description(column["values"][samples.rows], column=column)
    found = strongest.statistic, pvalue, strongest.zscore, strongest.method
    inference = Inference(
        *found,
        null_distribution=strongest.null_distribution,
        direction=strongest.explanation.direction,
    )
    result = result_of(inference, description, pooled)
    own = strongest.explanation
    explanation = result.explanation._replace(
        adjustment=own.adjustment, warning=own.warning
    )
    return result._replace(bundle_size=strongest.bundle_size, explanation=explanation)
