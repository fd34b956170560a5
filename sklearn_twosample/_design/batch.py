"""Consecutive draws of a resampler, with the means to evaluate kernels on them."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any, Protocol, Self, TypeAlias

import numpy as np

from .._kernels import kernels
from .._parallel import STEPS_PER_PIECE, Runner, spans
from .._typing import Bits, Flags, Floats, Indices
from .contrast import Contrast
from .covariates.contrast import N_TYPICAL_DRAWS, AdjustedContrast
from .design import Design
from .weights import WeightedContrast

#: The observed labelling and the usual 999 others fit in one batch, and so share one
#: pass over the distances.
BATCH_SIZE = 1024
#: The most labellings that a kernel follows at once.
LANES = 16
#: A kernel's tables of subset sums cost as much as some hundreds of labellings, so a
#: piece of work that makes them has at least this many.
_DRAWS_PER_TABLE = 256
#: Pieces of rows or of draws are cut at multiples of the bits in a word.
_WORD = 64

#: A function of some draws that gives one row for each. A compiled one goes by its
#: name, so that each worker can use its own build of the kernels.
Kernel: TypeAlias = str | Callable[..., Floats]


def pack(in_x: Flags) -> Bits:
    """Give flags as bits, with shape (draws, bytes). A vector is one draw."""
    if in_x.ndim == 1:
        in_x = in_x[None]
    return np.packbits(in_x, axis=-1, bitorder="little")


def unpack(bits: Bits, size: int) -> Bits:
    """Give the first ``size`` bits of each draw as bytes that are 0 or 1."""
    return np.unpackbits(bits, axis=-1, count=size, bitorder="little")


class Source(Protocol):
    """What a batch knows of its resampler."""

    @property
    def design(self) -> Design: ...
    @property
    def runner(self) -> Runner: ...
    @property
    def planned(self) -> int: ...
    @property
    def observed(self) -> "Batch": ...
    @property
    def pilot(self) -> "Batch": ...


@dataclass(frozen=True)
class Batch:
    """Many draws from the null distribution, which a statistic evaluates at once.

    ``len(batch)`` is their number. They are :class:`Labellings` or, under weights,
    :class:`Multipliers`. ``m`` and ``n`` hold the sizes of X and Y in each draw.
    """

    #: Shape (samples, draws, bytes): each sample's units. One set of bits will do
    #: for two samples, and for the signs of a bootstrap.
    members: Bits
    #: The number of the first draw. 0 is the observed data. Draws with negative
    #: numbers are for a pilot or a tail, and do not count towards the p-value.
    first: int
    source: Source
    contrast: Contrast
    #: Results that several statistics share, such as a sweep over the distances.
    shared: dict[Hashable, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.members.shape[1]

    def means(self, scores: Floats) -> tuple[Floats, Floats]:
        """Give the mean scores of X and of Y in each draw, as the design has them.

        Under strata, covariates or weights these are the pooled mean plus or minus a
        centred contrast, so they can stray outside the range of the scores. Under
        covariates their difference is the label's slope in a regression.

        Parameters
        ----------
        scores : array-like of shape (n_rows,) or (n_rows, n_scores)
            Numbers for each pooled row, made without its label.

        Returns
        -------
        x, y : ndarray of shape (n_draws,) or (n_draws, n_scores)
            The two means.
        """
        scores = np.asarray(scores, np.float64)
        contrast = self.contrast
        if scores.ndim not in (1, 2) or len(scores) != contrast.size:
            raise ValueError(
                f"scores has shape {scores.shape}, but needs one row for each of the "
                f"{contrast.size} pooled rows."
            )
        columns = scores.reshape(len(scores), -1)
        pooled = np.average(columns, axis=0, weights=contrast.weights)
        if isinstance(contrast, AdjustedContrast):
            residuals = contrast.projection.residuals(columns - pooled)
            stretches = self.stretches * contrast.observed_stretch
            excess = self.bit_sums(residuals) * stretches[:, None]
            x = pooled + excess / contrast.m
            y = pooled - excess / contrast.n
        else:
            excess = self.products(*contrast.linear_terms(columns - pooled))
            x = pooled + excess / self.m[:, None]
            y = pooled - excess / self.n[:, None]
        if scores.ndim == 1:
            return x[:, 0], y[:, 0]
        return x, y

    def for_contrast(self, contrast: Contrast) -> Self:
        """Give the same draws, read as another sample against the rest."""
        if contrast is self.contrast:
            return self
        if contrast not in self.shared:
            self.shared[contrast] = replace(self, contrast=contrast)
        return self.shared[contrast]

    def part(self, chosen: slice | Indices) -> Self:
        """Give a batch of some of the draws. Only a slice keeps their numbers."""
        start = chosen.start if isinstance(chosen, slice) else 0
        members = np.ascontiguousarray(self.members[:, chosen])
        return type(self)(members, self.first + start, self.source, self.contrast)

    def split(self, size: int) -> Iterator[Self]:
        """Yield the draws in order, in batches of at most ``size``."""
        if size >= len(self):
            return iter([self])
        return map(self.part, self.source.runner.timed(spans(len(self), size)))

    @cached_property
    def unit_bits(self) -> Bits:
        """The draws with one bit for each unit: shape (draws, bytes)."""
        return self.members[0]

    @cached_property
    def bits(self) -> Bits:
        """The draws with one bit for each pooled row: shape (draws, bytes).

        A bit is set if the row is labelled X or, in a bootstrap, if its sign is +1.
        This is the vector s of ``contrast.py``.
        """
        if self.contrast.units is None:
            return self.unit_bits
        return kernels.select_bits(self.unit_bits, self.contrast.units)

    @cached_property
    def shifts(self) -> Floats:
        """Each draw's two shifts, as ``contrast.py`` defines them: (draws, 2)."""
        raise NotImplementedError

    @cached_property
    def m(self) -> Floats:
        """The size of X in each draw."""
        if self.contrast.sizes_vary:
            return self.unit_sums(self.contrast.unit_sizes)[:, 0]
        return np.full(len(self), float(self.contrast.m))

    @cached_property
    def n(self) -> Floats:
        """The size of Y in each draw."""
        return self.contrast.m + self.contrast.n - self.m

    @cached_property
    def lanes(self) -> Floats:
        """Each draw's two shifts, m and n, as the kernels take them: (draws, 4)."""
        return np.column_stack([self.shifts, self.m, self.n])

    @cached_property
    def relative_size(self) -> Floats:
        """Each draw's product of sample sizes, m n, over the observed one: (draws,).

        It puts draws whose sizes vary, as under groups, on the observed scale.
        """
        if not self.contrast.sizes_vary:
            return np.ones(len(self))
        return self.m * self.n / (self.contrast.m * self.contrast.n)

    @cached_property
    def stretches(self) -> Floats:
        """What each draw's sums of residuals are multiplied by, under covariates.

        The shape is (draws,). A draw's *stretch* is the length of its centred labels
        over the length of what the covariates leave of them, so it makes all the draws
        equally long. With few units it is computed for each draw. With many, a draw
        that equals the observed labelling gets the observed stretch, and all the others
        share a typical one.
        """
        contrast = self.contrast
        assert isinstance(contrast, AdjustedContrast)
        if contrast.has_few_units:
            return contrast.stretches(self.unit_bits)
        typical = self._typical_stretch(contrast)
        return np.where(self._equals_observed(), contrast.observed_stretch, typical)

    def _typical_stretch(self, contrast: AdjustedContrast) -> float:
        """Give the mean stretch of the pilot's first draws, which batches share."""
        pilot = self.source.pilot
        key = "typical stretch", contrast
        if key not in pilot.shared:
            first_draws = pilot.part(slice(0, N_TYPICAL_DRAWS)).for_contrast(contrast)
            pilot.shared[key] = contrast.stretches(first_draws.unit_bits).mean()
        return pilot.shared[key]

    def _equals_observed(self) -> Flags:
        """Tell for each draw whether its X has just the units of the observed X."""
        observed = self.source.observed.for_contrast(self.contrast)
        differences = self.unit_bits ^ observed.unit_bits
        # The bits past the last unit mean nothing.
        n_spare_bits = -self.contrast.n_units % 8
        differences[:, -1] &= 0xFF >> n_spare_bits
        return np.logical_not(differences.any(axis=1))

    def products(self, by_unit: Floats, totals: Floats) -> Floats:
        """Give the product of each draw's contrast with some scores: (draws, columns).

        The two arguments are what ``Contrast.linear_terms`` makes of the scores.
        """
        contrast = self.contrast
        shifts = self.shifts
        if contrast.slope is None and not contrast.sizes_vary:
            # Every draw has the same shifts.
            shifts = shifts[:1]
        from_shifts = np.einsum("bk,kj->bj", shifts, totals)
        return self.unit_sums(by_unit) + from_shifts / (contrast.m + contrast.n)

    def bit_sums(self, scores: Floats, *, of_y: bool = False) -> Floats:
        """Give the sums of the rows of ``scores`` whose bit is set: (draws, columns).

        With ``of_y``, they are the sums of the other rows.
        """
        return self.unit_sums(self.contrast.by_unit(scores), of_y=of_y)

    def unit_sums(self, scores: Floats, *, of_y: bool = False) -> Floats:
        """Give ``bit_sums`` of scores that are added up by unit already."""
        scores = np.ascontiguousarray(scores, np.float64)
        n_units, n_columns = scores.shape
        # One addition serves the 8 units of a byte. The pieces are cut as for a full
        # batch, so that a draw's rounding does not depend on the batch that it is in.
        steps_per_unit = BATCH_SIZE * n_columns // 8
        units_per_piece = _piece_size(steps_per_unit, multiple_of=_WORD)
        if n_units <= units_per_piece:
            return kernels.subset_sums(self.unit_bits, scores, 0, of_y)
        shared = self.unit_bits, scores, of_y
        pieces = spans(n_units, units_per_piece)
        partial_sums = self.source.runner.map(_sum_units, shared, pieces, "sums")
        return sum(partial_sums, np.zeros((len(self), n_columns)))

    def gap_norms(self, order: Indices, weights: Floats, norm: str) -> Floats:
        """Give a weighted norm of the gap between the samples' distribution functions.

        The result has shape (draws, columns). The gap is measured by the running sums
        of N c, the contrast times the number of rows, which are in proportion to it.
        ``order`` has the rows in ascending order of each column, and ``weights`` the
        weight of the gap at each of those places. Both have shape (columns, N).
        ``norm`` is the name of a norm that ``kernels.gap_norms`` knows.
        """
        by_draw = self.bits, self.lanes
        arguments = self.contrast.terms, order, weights, norm
        return self._map("gap_norms", by_draw, arguments, steps=order.size // 2)

    def map(
        self, function: Kernel, *arguments: Any, steps: int, of_y: bool = False
    ) -> Floats:
        """Give ``function(bits, *arguments)``, computed in pieces of the draws.

        The function takes about ``steps`` elementary steps for each draw. With
        ``of_y``, the bits mark Y and not X.
        """
        bits = ~self.bits if of_y else self.bits
        return self._map(function, (bits,), arguments, steps)

    def map_units(self, function: Kernel, *arguments: Any, steps: int) -> Floats:
        """Give ``function(unit_bits, lanes, *arguments)``, computed as by ``map``."""
        by_draw = self.unit_bits, self.lanes
        return self._map(function, by_draw, arguments, steps, _DRAWS_PER_TABLE)

    def _map(
        self,
        function: Kernel,
        by_draw: tuple[Any, ...],
        arguments: tuple[Any, ...],
        steps: int,
        multiple_of: int = LANES,
    ) -> Floats:
        """Give ``function(*by_draw, *arguments)``, computed in pieces of the draws.

        The arrays in ``by_draw`` have one row a draw, and are cut for each piece.
        """
        n_draws = len(by_draw[0])
        draws_per_piece = _piece_size(steps, multiple_of)
        if n_draws <= draws_per_piece:
            return _callable(function)(*by_draw, *arguments)
        # The arrays are listed one by one, so that a cluster is sent each only once.
        shared = function, len(by_draw), *by_draw, *arguments
        pieces = spans(n_draws, draws_per_piece)
        results = self.source.runner.map(_on_draws, shared, pieces, "statistics")
        return np.concatenate(list(results))


class Labellings(Batch):
    """A batch of permuted labels."""

    @property
    def in_x(self) -> Flags:
        """Shape (n_draws, n_rows): whether each pooled row is labelled X."""
        return unpack(self.bits, self.contrast.size).view(bool)

    @cached_property
    def unit_bits(self) -> Bits:
        samples_in_x = self.contrast.samples
        if len(self.members) > 1:
            return reduce(np.bitwise_or, (self.members[k] for k in samples_in_x))
        # Of two samples, only the bits of the first are stored.
        return self.members[0] if samples_in_x == (0,) else ~self.members[0]

    @cached_property
    def shifts(self) -> Floats:
        return self.lanes[:, :2]

    @cached_property
    def lanes(self) -> Floats:
        # The shifts of permuted labels are -m and -1.
        if self.contrast.sizes_vary:
            return np.column_stack([-self.m, np.full(len(self), -1.0), self.m, self.n])
        m, n = self.contrast.m, self.contrast.n
        return np.array([[-m, -1.0, m, n]]).repeat(len(self), axis=0)

    def map_samples(self, function: Kernel, *arguments: Any, steps: int) -> Floats:
        """Give ``function(members, *arguments)``, computed in pieces of the draws.

        Unlike ``map``, this hands the function the bits of every sample, with shape
        (samples, draws, bytes). It takes about ``steps`` elementary steps for each
        draw.
        """
        shared = function, self.members, arguments
        pieces = spans(len(self), _piece_size(steps, multiple_of=_WORD))
        results = self.source.runner.map(_on_members, shared, pieces, "statistics")
        return np.concatenate(list(results))

    def map_by_size(self, function: Kernel, *arguments: Any, steps: int) -> Floats:
        """Give ``function(bits, m, *arguments)``, with one row for each draw.

        This is for a function that needs all its draws to have the same size m of X. If
        the sizes vary, it is called once for each. ``steps`` is as in ``map``.
        """
        if not self.contrast.sizes_vary:
            return self.map(function, self.contrast.m, *arguments, steps=steps)
        results = []
        for m in np.unique(self.m):
            bits = self.bits[self.m == m]
            results.append(self._map(function, (bits,), (int(m), *arguments), steps))
        # The results are in order of size, and go back into the order of the draws.
        by_size = np.argsort(self.m, kind="stable")
        return np.concatenate(results)[np.argsort(by_size)]


class Multipliers(Batch):
    """A batch of a multiplier bootstrap. Its draws are random signs, not labels."""

    contrast: WeightedContrast

    @property
    def in_x(self) -> Flags:
        """Not available."""
        raise ValueError(
            "Under weights no labels are permuted, so there is no in_x. Write the "
            "statistic with batch.means, or do not set supports_weights."
        )

    @cached_property
    def shifts(self) -> Floats:
        contrast = self.contrast
        # These centre each sample's signs on their weighted mean.
        shifts = self.bit_sums(contrast.members.T) * [-2 / contrast.m, -2 / contrast.n]
        if self.first == 0:
            # The observed draw has no bit set, and is neither centred nor scaled.
            shifts[0] = contrast.shrinkage
        return shifts


def _piece_size(steps: int, multiple_of: int) -> int:
    """Give how many items make one piece of work, if each takes ``steps`` steps.

    The result is a positive multiple of ``multiple_of``.
    """
    return multiple_of * max(1, STEPS_PER_PIECE // (multiple_of * max(1, steps)))


def _callable(function: Kernel) -> Callable[..., Floats]:
    """Give the function itself, or this process's kernel of that name."""
    return getattr(kernels, function) if isinstance(function, str) else function


def _on_draws(function: Kernel, n_by_draw: int, *rest: Any) -> Floats:
    """Do one piece of ``Batch._map``.

    ``rest`` has ``n_by_draw`` arrays with one row a draw, then the function's other
    arguments, and last the slice of the draws.
    """
    *arguments, draws = rest
    by_draw = [array[draws] for array in arguments[:n_by_draw]]
    return _callable(function)(*by_draw, *arguments[n_by_draw:])


def _on_members(
    function: Kernel, members: Bits, arguments: tuple[Any, ...], draws: slice
) -> Floats:
    """Do one piece of ``Labellings.map_samples``."""
    return _callable(function)(np.ascontiguousarray(members[:, draws]), *arguments)


def _sum_units(bits: Bits, scores: Floats, of_y: bool, units: slice) -> Floats:
    """Do one piece of ``Batch.unit_sums``."""
    return kernels.subset_sums(bits, scores[units], units.start, of_y)
