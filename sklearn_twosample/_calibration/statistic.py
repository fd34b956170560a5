"""What a test hands to the engine: its statistic, as a function of a batch."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Generic, NamedTuple, Self, TypeVar

import numpy as np

from .._design.batch import Batch
from .._design.resampler import PILOT_SIZE, Resampler, Restrictions
from .._geometry.ranks import Ranks
from .._input.records import ColumnRecord
from .._typing import Floats
from .resampled import Resampled, Significance, Tail, folded
from .tails import splitting

T = TypeVar("T")

#: Two values of a statistic are tied if they differ by less than this share of their
#: size, or of the size of the sums that they were computed from.
RELATIVE_TOLERANCE = 1e-12
#: The ``scale`` of a statistic that is made of z-scores. A sum can be far larger than
#: its deviation, which magnifies its rounding, so values within 1e-9 are tied.
ZSCORE_SCALE = 1e3

#: A null distribution in closed form. It gives None where it cannot be estimated.
Null = Callable[[float], Significance | None]
#: What a statistic keeps of a batch: arrays that can be joined along their first axis,
#: or tuples of those. A ``Statistic`` has its values first.
Draws = tuple[Any, ...]

#: The quantile of the normal law at 0.975.
_NORMAL_QUANTILE = 1.96


class ClosedForms(NamedTuple):
    """Null distributions that need no resampling. They assume exchangeable rows."""

    exact: Null | None = None
    asymptotic: Null | None = None
    #: For the statistics of several columns: their asymptotic p-values and z-scores.
    columns: Callable[[Floats], tuple[Floats, Floats]] | None = None
    #: Maps the observed value to the form that ``method="auto"`` should take, "exact"
    #: or "asymptotic", or to None if it should resample.
    auto: Callable[[float], str | None] | None = None
    #: Whether to draw ``null_distribution_`` all the same.
    draws_too: bool = False
    #: Whether the forms belong to a test of paired rows, and so hold under pairing.
    is_for_pairs: bool = False

    def null_for(self, method: str) -> Null | None:
        """Give the null that this method names, or None if there is none."""
        if method == "exact":
            return self.exact
        if method == "asymptotic":
            return self.asymptotic
        return None


@dataclass(frozen=True)
class Description:
    """What a statistic adds to the fitted test.

    Parameters
    ----------
    scores : ndarray of shape (n_rows,), default=None
        ``sample_scores_``, in the order of the pooled rows. None is the column that
        differs most.
    attributes : dict, default={}
        Fitted attributes of the test's own, by names that end in an underscore.
    is_label_independent : bool, default=False
        Whether the scores were made without the labels. Only then does their effect
        size get an interval.
    """

    scores: Floats | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    is_label_independent: bool = False
    #: Whether the scores say how much like X each row is, from the others' labels.
    is_witness: bool = False
    #: The scores' ranks, and their effect size with its interval, if these are known.
    ranks: Ranks | None = None
    effect: tuple[float, float, float] | None = None
    #: The column for ``summary`` to describe; None lets the engine choose.
    column: ColumnRecord | None = None
    #: With k samples: each one's "zscore" and adjusted "pvalue" against the rest.
    one_vs_rest: dict[str, Floats] | None = None

    def with_attributes(self, **attributes: Any) -> "Description":
        """Give a copy that has these fitted attributes too."""
        return replace(self, attributes={**self.attributes, **attributes})


def tie_tolerance(values: Floats, scale: Floats | float) -> Floats:
    """Give, for each value, how far below it another may lie and still tie with it.

    ``scale`` is the size of the sums of which the values are differences, since their
    rounding errors are in proportion to that. It is 0 if nothing cancels.
    """
    return RELATIVE_TOLERANCE * (scale + np.abs(values))


def unchanged(values: Floats) -> Floats:
    return values


def _no_scale(values: Floats) -> float:
    return 0.0


class Standardiser(NamedTuple):
    """Turns a statistic's values into z-scores."""

    statistic: "Statistic"
    mean: Floats
    #: Infinite where the statistic cannot vary.
    deviation: Floats
    #: If both tails count: the deviation for values below ``mean``, which differs from
    #: the one above it if the null is skewed. ``mean`` is then the median.
    below: Floats | None = None

    def __call__(self, values: Floats) -> Floats:
        """Give z-scores of the values' shape; 0 where the statistic cannot vary."""
        zscores = self.statistic.evidence(values) - self.mean
        if self.below is None:
            zscores /= self.deviation
            return zscores
        zscores /= np.where(zscores < 0, self.below, self.deviation)
        return np.where(self.deviation < np.inf, folded(zscores), 0.0)


@dataclass(frozen=True)
class Statistic:
    """A test's statistic, prepared for one set of pooled rows.

    Parameters
    ----------
    function : callable
        Maps a :class:`Batch` to one number for each of its draws.
    evidence : callable, default=unchanged
        Turns those numbers so that larger means more different: ``numpy.abs`` or
        ``numpy.negative``, for example.
    describe : callable, default=Description
        Gives a :class:`Description`. It is called with no argument, after the draws.
    scale : callable, default=0
        If the numbers are differences of larger sums, maps them to the size of those.
        Numbers within 1e-12 of that size are tied.
    """

    #: For the statistics of several columns, it gives shape (draws, columns).
    function: Callable[[Any], Floats]
    _: KW_ONLY
    evidence: Callable[[Floats], Floats] = unchanged
    describe: Callable[[], Description] = Description
    scale: Callable[[Floats], Floats | float] = _no_scale
    #: Whether both tails count. A one-sided test has a ``direction`` instead.
    two_tailed: bool = False
    direction: str | None = None
    #: If the values can be turned into sums of squares, the function that does so. A
    #: test of k samples adds those up over the samples, in place of z-scores.
    additive: Callable[[Floats], Floats] | None = None
    #: Gives the exact null mean and standard deviation of the evidence, for labels that
    #: are permuted row by row and not in bundles. None if they are not known.
    moments: Callable[[], tuple[Any, Any]] | None = None
    #: A pair (centre, power): the statistic less the centre grows as this power of the
    #: variance of the difference of means. Studentising needs it.
    scaling: tuple[float, float] | None = None
    #: Whether it allows for clusters that are larger in one sample.
    is_studentised: bool = False
    closed_forms: ClosedForms = ClosedForms()
    restrictions: Restrictions = Restrictions()

    def with_attributes(self, **attributes: Any) -> Self:
        """Give a copy whose description has these fitted attributes too."""
        describe = self.describe
        return replace(self, describe=lambda: describe().with_attributes(**attributes))

    def with_closed_forms(self, **forms: Any) -> Self:
        """Give a copy with these fields of its ``ClosedForms`` replaced."""
        return replace(self, closed_forms=self.closed_forms._replace(**forms))

    def with_min_size(self, rows: int) -> Self:
        """Give a copy that needs this many rows in each sample, in every labelling."""
        if rows <= self.restrictions.min_size:
            return self
        return replace(self, restrictions=self.restrictions._replace(min_size=rows))

    def tolerance(self, values: Floats) -> Floats:
        """Give, for each value, the distance within which others tie with it."""
        return tie_tolerance(values, self.scale(values))

    @np.errstate(over="ignore", invalid="ignore")
    def evaluate(self, batch: Batch) -> Floats:
        """Give the statistic under each draw, and refuse any that is not finite."""
        return checked(self.function(batch), batch)

    def standardiser(self, batch: Batch, observed: Floats) -> Standardiser:
        """Give what turns the values into z-scores, for the batch's contrast.

        It uses the exact null moments if they are known, and else those of the pilot
        draws. ``observed`` says how small a deviation is mere rounding.
        """
        if self.moments is not None:
            mean, deviation = self.moments()
        else:
            mean, deviation = pilot_moments(self._evidence_of, batch)
        varies = deviation > self.tolerance(observed)
        deviation = np.where(varies, deviation, np.inf)
        if not self.two_tailed:
            return Standardiser(self, mean, deviation)
        # Each side's deviation comes from the pilot's quantiles, so that the two tails
        # are about equally likely. Ties can leave a side no width, hence the floor.
        pilot = self._evidence_of(batch.source.pilot.for_contrast(batch.contrast))
        low, median, high = np.quantile(pilot, [0.025, 0.5, 0.975], axis=0)
        above = np.maximum(high - median, deviation / 2) / _NORMAL_QUANTILE
        below = np.maximum(median - low, deviation / 2) / _NORMAL_QUANTILE
        return Standardiser(self, median, above, below)

    def _evidence_of(self, batch: Batch) -> Floats:
        return self.evidence(self.evaluate(batch))

    # The next four are those of ``AnyStatistic``, which combinations have too.

    def draw(self, batch: Batch) -> Draws:
        """Give the statistic's values. A subclass may add arrays after them."""
        return (self.evaluate(batch),)

    def collect(self, draws: Draws, resampler: Resampler, method: str) -> Resampled:
        """Give the null distribution, from the draws of all the batches together."""
        values = draws[0]
        if values.ndim != 1:
            raise ValueError(
                f"The statistic returned {values.shape[1]} numbers for each draw. "
                "Reduce them to one, for example by their sum or maximum."
            )
        evidence = self.evidence(values)
        tolerance = self.tolerance(values)
        zscore = None
        if self.moments is not None:
            mean, deviation = self.moments()
            varies = deviation > tolerance[0]
            zscore = (evidence[0] - mean) / deviation if varies else 0.0
        return Resampled(
            values,
            evidence,
            tolerance,
            resampler,
            method,
            known_zscore=zscore,
            two_tailed=self.two_tailed,
            members=draws[1:],
        )

    def tail(self, resampled: Resampled, rng: np.random.Generator) -> Tail:
        """Estimate the p-value by multilevel splitting, however small it is.

        If both tails count, it is twice the chance of the one that was observed.
        """
        observed, evidence = resampled.values[:1], resampled.evidence
        is_lower_tail = self.two_tailed and evidence[0] < np.median(evidence)
        sign = -1 if is_lower_tail else 1
        target = float(sign * evidence[0] - self.tolerance(observed)[0])

        def signed_evidence(batch: Batch) -> Floats:
            return sign * self._evidence_of(batch)

        tail = splitting(signed_evidence, target, resampled.resampler, rng)
        return tail.times(2 if self.two_tailed else 1)

    def description(self, resampled: Resampled) -> Description:
        """Give what the fitted test stores. A subclass may read it from the draws."""
        return self.describe()


def checked(returned: Any, batch: Batch) -> Floats:
    """Give what a statistic returned as floats, if each draw has a finite value."""
    values = np.asarray(returned)
    if values.dtype.kind not in "biuf" or values.shape[:1] != (len(batch),):
        shape = f" of shape {values.shape}" if values.ndim > 0 else ""
        raise ValueError(
            f"The statistic returned {type(returned).__name__}{shape}, and not a "
            f"number for each of the batch's {len(batch)} draws."
        )
    if np.count_nonzero(np.isfinite(values)) < values.size:
        raise ValueError(
            "The statistic is not finite: it returned "
            f"{'NaN' if np.isnan(values).any() else 'infinity'}. Rescale the data, or "
            "choose a statistic, metric or potential that is finite for any rows."
        )
    return values.astype(np.float64, copy=False)


def pilot_moments(
    function: Callable[[Any], Floats], batch: Batch
) -> tuple[Floats, Floats]:
    """Give the null mean and deviation of any function of the draws.

    They are taken over the pilot draws, for the batch's contrast. Each has the shape of
    the function's result for one draw.
    """
    pilot = batch.source.pilot.for_contrast(batch.contrast)
    # The sums are taken about the first value, so that little cancels in the variance.
    origin: Any = None
    mean = mean_square = 0.0
    for piece in pilot.split(PILOT_SIZE):
        values = function(piece)
        if origin is None:
            origin = values[0]
        mean += np.sum(values - origin, axis=0) / len(pilot)
        mean_square += np.sum((values - origin) ** 2, axis=0) / len(pilot)
    return np.add(origin, mean), np.sqrt(np.maximum(mean_square - mean**2, 0))


class Memo(Generic[T]):
    """Calls a function the first time, and gives that same ``value`` ever after.

    The arguments of later calls are ignored. It is for a constant of the fit that is
    cheapest to compute from the first batch, which begins with the observed data.
    """

    value: T

    def __init__(self, compute: Callable[..., T]) -> None:
        self._compute = compute
        self._is_computed = False

    def __call__(self, *arguments: Any) -> T:
        if not self._is_computed:
            self.value = self._compute(*arguments)
            self._is_computed = True
        return self.value
