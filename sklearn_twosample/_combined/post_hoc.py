"""Which pairs of samples differ."""

from collections.abc import Hashable
from dataclasses import KW_ONLY, field, replace
from itertools import combinations
from typing import Any

import numpy as np

from .._base import ANY_METHOD, BaseTwoSampleTest, outcome_of, with_shared_parameters
from .._calibration.multiplicity import holm
from .._calibration.resampled import Inference
from .._calibration.statistic import Description
from .._design.arrange import comparable
from .._explain.conditions import condition_lines
from .._explain.result import Result, result_of
from .._input.declaration import declares_parameters
from .._input.equality import plain, position_of
from .._input.parameters import NONE, check_parameters, instance, parameter
from .._input.reader import Reader
from .._input.records import column_record
from .._input.samples import Samples, feature_attributes
from .._input.text import quoted
from .._parallel import Runner
from .._statistics.pooled import PooledData
from .._typing import Attributes
from .._words import pairs as words
from .._words.text import listed, wrapped
from .columns import OPTIONAL_TEST
from .omnibus import OmnibusTest

_LABEL = instance(Hashable, "one of the labels")
#: The labels that an error lists, so that it stays a line or two.
_MOST_LABELS_LISTED = 10
#: The standard error of an adjusted p-value is cut off here, since no number between 0
#: and 1 can have a larger standard deviation.
_LARGEST_ERROR = 0.5
_FEWER_PAIRS = "A reference, or fewer samples, take less."

#: The numbers of two samples, of which the first plays X.
Pair = tuple[int, int]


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

    def _test_of_a_pair(self) -> BaseTwoSampleTest:
        """Give a clone of the inner test, with this test's shared parameters."""
        test = self.test if isinstance(self.test, BaseTwoSampleTest) else OmnibusTest()
        return with_shared_parameters(test, self)

    def _reader(self) -> Reader:
        return replace(self._test_of_a_pair()._reader(), raw=False)

    def _prepare_samples(self, pooled: PooledData) -> Any:
        raise ValueError(
            "PostHocTest cannot be a member of another test. Make the other test its "
            "'test' parameter instead."
        )

    def _pairs(self, samples: Samples) -> list[Pair]:
        """List every pair of samples, or each other sample with the reference."""
        numbers = range(len(samples.classes))
        if self.reference is None:
            return list(combinations(numbers, 2))
        reference = position_of(self.reference, samples.classes)
        if reference is None:
            labels = [quoted(plain(label)) for label in samples.classes]
            raise ValueError(
                f"The 'reference' parameter of PostHocTest is {self.reference!r}, "
                "which is not one of the labels: "
                f"{listed(labels, _MOST_LABELS_LISTED)}."
            )
        return [(other, reference) for other in numbers if other != reference]

    def _test(self, samples: Samples, seed: int, runner: Runner) -> Result:
        """Test each pair, and give the strongest one's result, adjusted by Holm."""
        test = self._test_of_a_pair()
        samples = samples.without_small(test.min_sample_size)
        pairs = self._pairs(samples)
        check_parameters(test)
        fits = _fit_pairs(test, samples, pairs, seed, runner)
        results = _table_of_pairs(samples, pairs, fits)
        # Of equal p-values, that with the larger z-score is the stronger.
        best = int(np.lexsort((-results["zscore"], results["pvalue"]))[0])
        pvalue = float(results["adjusted_pvalue"][best])

        result = fits[best]
        # Any other pair's scores leave rows out, or have X and Y the other way round.
        if pairs != [(0, 1)]:
            compared = comparable(samples, False) if samples.covariates else samples
            pooled = PooledData.of(compared, seed, runner, planned=1)
            result = _on_all_samples(result, pooled, pairs[best], pvalue)

        names = samples.names
        attributes = {
            "results_": results,
            "_pair_names_": [f"{names[g]} and {names[h]}" for g, h in pairs],
            **feature_attributes(samples.width, samples.table.labels),
        }
        if samples.covariates:
            attributes["balance_"] = fits[best].others["balance_"]
        error = min(_LARGEST_ERROR, len(pairs) * fits[best].pvalue_error)
        return result._replace(pvalue=pvalue, pvalue_error=error, others=attributes)

    def _gains_by_aligning(self) -> bool:
        """Say no, since whether aligning helps depends on the inner test.

        The default inner test chooses its alignment by itself.
        """
        return False

    def summary(self, alpha: float = 0.05) -> str:
        of_two_samples = super().summary(alpha)
        results, names = self.results_, self._pair_names_
        if len(names) == 1:
            return of_two_samples
        pvalues = results["adjusted_pvalue"]
        differing = [
            words.PairResult(names[k], pvalues[k], results["effect_size"][k])
            for k in np.lexsort((-results["zscore"], pvalues))
            if pvalues[k] <= alpha
        ]
        lines = words.opening(len(differing), len(names), self.pvalue_, alpha)
        lines += condition_lines(outcome_of(self)) + words.differing(differing)
        drawn = self.null_distribution_
        is_out_of_reach = drawn is not None and len(names) > alpha * (len(drawn) + 1)
        if is_out_of_reach and not differing:
            lines.append(
                words.level_out_of_reach(
                    len(names),
                    is_exact=self.method_ == "exact",
                    has_auto_permutations=self.n_permutations == "auto",
                    has_reference=self.reference is not None,
                )
            )
        elif len(differing) < len(names):
            lines.append(words.OTHER_PAIRS)
        return wrapped(lines)


def _fit_pairs(
    test: BaseTwoSampleTest,
    samples: Samples,
    pairs: list[Pair],
    seed: int,
    runner: Runner,
) -> list[Result]:
    """Run the test on the rows of each pair. An error names the pair that it is of."""
    fits = []
    n_rows = [samples.sizes[first] + samples.sizes[second] for first, second in pairs]
    for first, second in runner.timed(pairs, n_rows, _FEWER_PAIRS):
        try:
            fits.append(test._test(samples.of_samples([first, second]), seed, runner))
        except ValueError as error:
            if len(pairs) == 1:
                raise
            pair = f"{samples.names[first]} against {samples.names[second]}"
            raise ValueError(f"For {pair}: {error}") from error
    return fits


def _table_of_pairs(
    samples: Samples, pairs: list[Pair], fits: list[Result]
) -> Attributes:
    """Give ``results_``: a dict of columns with a row for each pair."""
    labels = [plain(label) for label in samples.classes]
    pvalues = np.array([fit.pvalue for fit in fits])
    return {
        "first": [labels[first] for first, _ in pairs],
        "second": [labels[second] for _, second in pairs],
        "statistic": np.array([fit.statistic for fit in fits]),
        "effect_size": np.array([fit.effect_size for fit in fits]),
        "pvalue": pvalues,
        "zscore": np.array([fit.zscore for fit in fits]),
        "adjusted_pvalue": holm(pvalues),
    }


def _on_all_samples(
    of_pair: Result, pooled: PooledData, pair: Pair, pvalue: float
) -> Result:
    """Give a pair's result with scores and effects for the rows of every sample.

    ``of_pair`` is the result on that pair's rows alone, and ``pooled`` holds the rows
    of all the samples. ``pvalue`` is the adjusted p-value, which replaces the pair's
    own.
    """
    inference = Inference(
        of_pair.statistic,
        pvalue,
        of_pair.zscore,
        of_pair.method,
        null_distribution=of_pair.null_distribution,
        direction=of_pair.explanation.direction,
    )
    description = _scores_along_pair(of_pair, pooled.samples, pair)
    result = result_of(inference, description, pooled)
    explanation = result.explanation._replace(
        adjustment=of_pair.explanation.adjustment, warning=of_pair.explanation.warning
    )
    return result._replace(bundle_size=of_pair.bundle_size, explanation=explanation)


def _scores_along_pair(of_pair: Result, samples: Samples, pair: Pair) -> Description:
    """Describe every row by the column in which the pair differs most.

    If only distances were given, a row's score is how much nearer it lies, on average,
    to the first sample than to the second.
    """
    rows = samples.precomputed_rows
    if rows is not None:
        distances = samples.table.values
        to_first, to_second = (
            distances[rows[samples.labels == sample]].mean(axis=0) for sample in pair
        )
        return Description((to_second - to_first)[rows])
    assert of_pair.explanation.column is not None
    column = column_record(samples, of_pair.explanation.column["index"])
    return Description(column["values"][samples.rows], column=column)
