"""Which pairs of samples differ."""

from dataclasses import KW_ONLY, dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
from sklearn.base import clone

from .._base import ANY_METHOD, BaseTwoSampleTest
from .._calibration.multiplicity import holm
from .._explain.evidence import column_record, described
from .._explain.summary import conditions, wrapped
from .._explain.wording import listed
from .._input.parameters import NONE, Constraint, check_parameters, instance, parameter
from .._input.samples import Samples
from .._input.text import quoted
from .._parallel import Runner
from .._statistics.pooled import PooledData
from .._typing import Attributes
from .omnibus import OmnibusTest

_LABEL = Constraint(
    "one of the labels", lambda value: np.isscalar(value) or hasattr(value, "year")
)
_OF_STRONGEST = "statistic_", "zscore_", "method_", "null_distribution_"
_SHARED = (
    "bundle_size_ effect_size_ effect_interval_ effective_sizes_ sample_scores_ "
    "sample_labels_ symmetry_stats_ n_samples_ classes_ n_features_in_ "
    "feature_names_in_"
)
_MOST_PAIRS_NAMED = 6


@dataclass(repr=False, eq=False)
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

    test: BaseTwoSampleTest | None = parameter(
        None, NONE | instance(BaseTwoSampleTest, "a two-sample test")
    )
    reference: Any = parameter(None, NONE | _LABEL)
    _: KW_ONLY
    method: str = parameter("auto", ANY_METHOD)

    results_: dict[str, Any] = field(init=False)
    _pair_names_: list[str] = field(init=False)

    def _inner(self) -> BaseTwoSampleTest:
        test = (
            clone(self.test)
            if isinstance(self.test, BaseTwoSampleTest)
            else OmnibusTest()
        )
        return test.set_params(**self._shared_parameters())

    def _pairwise(self) -> bool:
        return self._inner()._pairwise()

    def _nan_policy(self) -> str:
        return self._inner()._nan_policy()

    def _of_samples(self, pooled: PooledData) -> Any:
        raise ValueError(
            "PostHocTest cannot be a member of another test. Make the other test its "
            "'test' parameter instead."
        )

    def _pairs(self, samples: Samples) -> list[tuple[int, int]]:
        classes = samples.classes.tolist()
        if self.reference is None:
            return list(combinations(range(len(classes)), 2))
        if self.reference not in classes:
            raise ValueError(
                f"The 'reference' parameter of PostHocTest is {self.reference!r}, "
                "which is not one of the labels: "
                f"{listed(list(map(quoted, classes)), 10)}."
            )
        chosen = classes.index(self.reference)
        return [(k, chosen) for k in range(len(classes)) if k != chosen]

    def _fit_samples(self, samples: Samples, seed: int, runner: Runner) -> Attributes:
        test, pairs = self._inner(), self._pairs(samples)
        check_parameters(test)
        fits = []
        for first, second in pairs:
            try:
                fits.append(
                    test._fit_samples(samples.only(first, second), seed, runner)
                )
            except ValueError as error:
                if len(pairs) == 1:
                    raise
                names = f"{samples.names[first]} against {samples.names[second]}"
                raise ValueError(f"For {names}: {error}") from error
        columns = {
            name: np.array([fit[f"{name}_"] for fit in fits])
            for name in ("statistic", "effect_size", "pvalue", "zscore")
        }
        adjusted = holm(columns["pvalue"])
        best = int(np.lexsort((-columns["zscore"], columns["pvalue"]))[0])
        classes = samples.classes.tolist()
        results = {
            key: [classes[pair[k]] for pair in pairs]
            for k, key in enumerate(("first", "second"))
        }
        strongest = fits[best]
        fitted = {key: strongest[key] for key in _OF_STRONGEST} | {
            "pvalue_": float(adjusted[best]),
            "pvalue_error_": min(0.5, len(pairs) * strongest["pvalue_error_"]),
            "results_": results | columns | {"adjusted_pvalue": adjusted},
            "_pair_names_": [
                f"{samples.names[g]} and {samples.names[h]}" for g, h in pairs
            ],
        }
        if len(pairs) == 1 and pairs[0][0] == 0:
            kept = {
                k: v
                for k, v in strongest.items()
                if k[0] == "_" or k in _SHARED.split()
            }
            return kept | fitted
        pooled = PooledData.of(samples, seed, runner, planned=1)
        fitted |= _common_axis(pooled.samples, strongest, pairs[best])
        return described(fitted, pooled) | {"bundle_size_": strongest["bundle_size_"]}

    def _summary(self, alpha: float) -> str:
        results, names = self.results_, self._pair_names_
        if len(names) == 1:
            return super()._summary(alpha)
        pvalues, count = results["adjusted_pvalue"], len(names)
        found = [
            k for k in np.lexsort((-results["zscore"], pvalues)) if pvalues[k] <= alpha
        ]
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
            cure = "more rows" if is_whole else "n_permutations='auto'"
            lines.append(
                f"With so few {'rows' if is_whole else 'permutations'} for {count} "
                "pairs, not even a plain difference could reach that level. Use "
                f"{cure}, or a reference."
            )
        elif len(found) < count:
            lines.append("That does not show that the other pairs are alike.")
        return wrapped(lines)


def _common_axis(
    samples: Samples, strongest: Attributes, pair: tuple[int, int]
) -> Attributes:
    """Scores for the rows of every sample, along which the strongest pair differs."""
    if (rows := samples.precomputed_rows) is not None:
        first, second = (rows[samples.labels == k] for k in pair)
        distances = samples.table.values
        return {
            "sample_scores_": (
                distances[second].mean(axis=0) - distances[first].mean(axis=0)
            )[rows]
        }
    column = column_record(samples, strongest["_column_"]["index"])
    return {"sample_scores_": column["values"][samples.rows], "_column_": column}
