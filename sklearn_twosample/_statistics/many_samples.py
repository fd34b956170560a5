"""The one rule for three samples or more.

The k-sample statistic is the sum over samples of (1 - share) T(sample against the
rest). For two samples that is T itself. A statistic that is not a sum of squares is
first standardised.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._calibration.resampled import NO_DIFFERENCE, Resampled, Significance
from .._calibration.statistic import (
    RELATIVE_TOLERANCE,
    ZSCORE_SCALE,
    ClosedForms,
    Description,
    Memo,
    Standardiser,
    Statistic,
    checked,
)
from .._calibration.step_down import step_down_pvalues
from .._design.batch import Batch
from .._design.resampler import joined
from .._typing import Floats
from .pooled import PooledData
from .studentised import studentised

#: Makes the statistic of X against the rest.
Prepare = Callable[[PooledData], Statistic]
#: Turns the values of one sample's statistic into its terms of the sum.
_ToTerm = Callable[[Floats], Floats] | Standardiser


def across_samples(pooled: PooledData, prepare: Prepare) -> Statistic:
    """Return a two-sample statistic's form for any number of samples and any design.

    ``prepare`` makes the statistic of one sample against the rest. It is studentised if
    the design's clusters need that. With three samples or more, each sample's statistic
    is made in turn, and they are added up by ``SumOverSamples``.
    """

    def against_rest(view: PooledData) -> Statistic:
        return studentised(prepare(view), view)

    if pooled.design.count == 2:
        return restricted(against_rest(pooled), pooled)
    return restricted(SumOverSamples(pooled, against_rest).statistic(), pooled)


def restricted(statistic: Statistic, pooled: PooledData) -> Statistic:
    """Return the statistic without the closed forms or evidence that do not hold here.

    Closed forms assume exchangeable rows, and are dropped under any other design,
    except those that are made for pairs. If every labelling gives the samples the same
    values, no value of the statistic is evidence, and the p-value is 1.
    """
    if not (pooled.is_exchangeable or statistic.closed_forms.is_for_pairs):
        statistic = replace(statistic, closed_forms=ClosedForms())
    if not pooled.is_unchanged_by_labels:
        return statistic
    forms = statistic.closed_forms
    if forms.exact is not None:
        forms = forms._replace(exact=_no_difference)
    if forms.asymptotic is not None:
        forms = forms._replace(asymptotic=_no_difference)
    return replace(statistic, evidence=np.zeros_like, moments=None, closed_forms=forms)


def _no_difference(observed: float) -> Significance:
    return NO_DIFFERENCE


class _CommonScale(NamedTuple):
    """How the samples' statistics become terms that can be added up."""

    #: One for each sample.
    to_terms: list[_ToTerm]
    #: The sum's ``Statistic.scale``, from the tolerances of its terms.
    scale_of_sum: Floats | float


class SumOverSamples:
    """Each sample's statistic against the rest, put on one scale and added up."""

    def __init__(self, pooled: PooledData, prepare: Prepare) -> None:
        design = pooled.design
        views = [pooled.against_rest(sample) for sample in range(design.count)]
        self._contrasts = [view.contrast for view in views]
        self.members = [prepare(view) for view in views]
        if self.members[0].direction:
            raise ValueError(
                f"A one-sided 'alternative' needs two samples, and there are "
                f"{len(views)}. Use 'two-sided', or PostHocTest for the pairs."
            )
        #: Shape (samples, 1), if the terms are weighted by units and not by rows.
        self._unit_shares_of_rest: Floats | None = None
        if design.has_unequal_units:
            # Shares of the rows would tell the observed labelling from the others.
            n_units = np.bincount(design.of_units(design.labels))
            self._unit_shares_of_rest = 1 - n_units[:, None] / design.n_units
        self._common_scale = Memo(self._find_common_scale)

    def statistic(self) -> "KSampleStatistic":
        has_moments = all(member.moments for member in self.members)
        return KSampleStatistic(
            self,
            scale=lambda _: self._common_scale.value.scale_of_sum,
            moments=self._moments if has_moments else None,
            restrictions=joined(member.restrictions for member in self.members),
            is_studentised=all(member.is_studentised for member in self.members),
            parts=self,
        )

    def __call__(self, batch: Batch) -> Floats:
        total, _ = self.draw(batch)
        return total

    def draw(self, batch: Batch) -> tuple[Floats, Floats]:
        """Return each draw's weighted sum of the terms, and the terms themselves.

        The terms have shape (draws, samples). For the statistics of several columns the
        sum has shape (draws, columns), and each sample's largest term is returned.
        """
        views = [batch.for_contrast(contrast) for contrast in self._contrasts]
        values = [
            member.evaluate(view)
            for member, view in zip(self.members, views, strict=True)
        ]
        to_terms = self._common_scale(views, values).to_terms
        terms = np.array(
            [
                to_term(of_sample)
                for to_term, of_sample in zip(to_terms, values, strict=True)
            ]
        )
        total = np.einsum("kb,kb...->b...", self._shares_of_rest(views), terms)
        largest_terms = terms.reshape(len(terms), len(batch), -1).max(axis=2).T
        return total, largest_terms

    def _shares_of_rest(self, views: list[Batch]) -> Floats:
        """Return 1 less each sample's share, of shape (samples, draws)."""
        if self._unit_shares_of_rest is None:
            return np.array([view.n / (view.m + view.n) for view in views])
        return np.broadcast_to(self._unit_shares_of_rest, (len(views), len(views[0])))

    def _find_common_scale(
        self, views: list[Batch], values: list[Floats]
    ) -> _CommonScale:
        """Return each sample's map from statistic to term, and the scale for ties.

        A sum of squares is mapped by its own ``additive``, and any other statistic to
        its z-score. ``views`` is the first batch, read as each sample against the rest,
        and ``values`` holds each sample's statistic on it, with the observed draw
        first.
        """
        to_terms = []
        scale_of_sum: Floats | float = 0.0
        for member, view, of_sample in zip(self.members, views, values, strict=True):
            to_term: _ToTerm
            if member.additive is None:
                to_term = member.standardiser(view, of_sample[0])
            else:
                to_term = member.additive
            to_terms.append(to_term)
            # The term's tolerance is how far that of the observed value moves it.
            observed = of_sample[:1]
            nudged = observed + member.tolerance(observed)
            tolerance = np.abs(to_term(nudged) - to_term(observed))[0]
            scale_of_sum = scale_of_sum + tolerance / RELATIVE_TOLERANCE
        return _CommonScale(to_terms, scale_of_sum)

    def _moments(self) -> tuple[float, float]:
        """Return the sum's approximate null mean and deviation.

        The shares of the rest add up to k - 1, and the sum is close to one of k - 1
        independent terms. So each term's mean and variance count by that share.
        """
        mean = variance = 0.0
        to_terms = self._common_scale.value.to_terms
        for member, to_term, contrast in zip(
            self.members, to_terms, self._contrasts, strict=True
        ):
            assert member.moments is not None
            centre, deviation = member.moments()
            at_mean, one_deviation_up = to_term(np.array([centre, centre + deviation]))
            mean += at_mean * contrast.n / contrast.size
            variance += (one_deviation_up - at_mean) ** 2 * contrast.n / contrast.size
        return mean, variance**0.5


@dataclass(frozen=True, kw_only=True)
class KSampleStatistic(Statistic):
    """A statistic of k samples whose ``parts`` say which of them stand out.

    Its function is usually the sum of those parts, but need not be.
    """

    parts: SumOverSamples

    def draw(self, batch: Batch) -> tuple[Floats, Floats]:
        """Return each draw's statistic, and its terms of shape (draws, samples)."""
        total, terms = self.parts.draw(batch)
        if self.function is self.parts:
            return checked(total, batch), terms
        return self.evaluate(batch), terms

    def description(self, resampled: Resampled) -> Description:
        """Return the description of the sample that stands out most from the rest."""
        by_sample = one_vs_rest(resampled.members[0])
        most_unlike = self.parts.members[by_sample["zscore"].argmax()]
        description = most_unlike.describe()
        description = description.with_attributes(**self.describe().attributes)
        return replace(description, one_vs_rest=by_sample)


def one_vs_rest(terms: Floats) -> dict[str, Floats]:
    """Return each sample's "zscore" against the rest, and its step-down "pvalue".

    ``terms`` has shape (draws, samples), with the observed draw first.
    """
    null_terms = terms[1:]
    if len(null_terms) > 1:
        deviation = null_terms.std(axis=0)
    else:
        deviation = np.zeros(terms.shape[1])
    zscores = (terms - terms.mean(axis=0)) / np.where(deviation > 0, deviation, np.inf)
    return {"zscore": zscores[0], "pvalue": step_down_pvalues(zscores, ZSCORE_SCALE)}
