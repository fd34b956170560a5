"""One way in which one column differs, and the level to which it is held."""

import math
from typing import NamedTuple, TypedDict

from scipy.special import ndtr, ndtri

from .aspects import TRAITS, Aspect, Measure
from .estimate import Estimate
from .sets import RowSet, SetKind, StoredRowSet


class Level(NamedTuple):
    """An error rate ``alpha``, split evenly between ``n_tests`` tests (Bonferroni)."""

    alpha: float
    n_tests: float = 1

    def shared_by(self, n_tests: float) -> "Level":
        """Return the level that results if each test is replaced by ``n_tests``."""
        return Level(self.alpha, self.n_tests * n_tests)

    @property
    def per_test(self) -> float:
        return self.alpha / self.n_tests

    @property
    def critical_value(self) -> float:
        """The z-score that a two-sided test must pass."""
        return float(-ndtri(self.per_test / 2))

    def adjusted(self, pvalue: float) -> float:
        """Return one test's p-value with Bonferroni's adjustment."""
        return min(1.0, self.n_tests * float(pvalue))

    def adjusted_pvalue(self, z: float) -> float:
        """Return the adjusted two-sided p-value of a z-score."""
        return self.adjusted(2 * ndtr(-abs(z)))


class StoredFinding(TypedDict):
    """A ``Finding`` as the plain values that a pickle holds."""

    aspect: str
    estimate: tuple[float, ...]
    pvalue: float
    rows: StoredRowSet | None
    size: float
    measure: str
    details: tuple[float, ...]
    column: int


class Finding(NamedTuple):
    """One way in which a column differs between X and Y.

    Over time, X is what came before a change, and Y what came after.
    """

    aspect: Aspect
    #: The figures that it quotes. Where it has ``rows``, they are the shares of those.
    estimate: Estimate
    #: Adjusted for all that was looked at. NaN if it only describes what another test
    #: has shown, as for a monitor's alarm.
    pvalue: float = math.nan
    rows: RowSet | None = None
    #: From 0 to 1: roughly the gap between the shares of X and Y that this difference
    #: amounts to. Findings are ranked by it.
    size: float = 0.0
    measure: Measure = Measure.MEAN
    #: Further figures to quote: the number of categories for ``MANY_SHARES``, the
    #: median difference for ``SHIFT_WITHIN_BLOCKS``, and the two modes for
    #: ``SECOND_MODE``.
    details: tuple[float, ...] = ()
    #: The column's place in the table.
    column: int = 0
    #: False for a mean or a share that is given although it is not shown to differ.
    is_shown: bool = True

    @property
    def side(self) -> int:
        """The side whose figure is the greater: 0 for X, and 1 for Y."""
        return int(self.estimate.difference < 0)

    @property
    def is_trait(self) -> bool:
        return self.aspect in TRAITS

    def is_share_of(self, *kinds: SetKind) -> bool:
        """Whether it is about the share of a set of one of these kinds."""
        if self.aspect is not Aspect.SHARE or self.rows is None:
            return False
        return self.rows.kind in kinds

    @property
    def value(self) -> float | None:
        """The one value whose share it is about, if it is about one."""
        if self.rows is None or not self.rows.is_one_value:
            return None
        return self.rows.low

    def says_the_same_as(self, other: "Finding") -> bool:
        """Whether both quote the same figures, of the same rows."""
        has_same_rows = self.rows == other.rows or (
            self.value is not None and self.value == other.value
        )
        figures = zip(self.estimate[:2], other.estimate[:2], strict=True)
        has_same_figures = all(math.isclose(a, b, abs_tol=1e-12) for a, b in figures)
        return self.aspect is other.aspect and has_same_rows and has_same_figures

    def stored(self) -> StoredFinding:
        """Return the finding as plain values for a pickle.

        ``is_shown`` is left out, since only findings that are shown to differ are
        stored.
        """
        return StoredFinding(
            aspect=self.aspect.value,
            estimate=tuple(map(float, self.estimate)),
            pvalue=float(self.pvalue),
            rows=self.rows.stored() if self.rows else None,
            size=float(self.size),
            measure=self.measure.value,
            details=tuple(map(float, self.details)),
            column=int(self.column),
        )

    @classmethod
    def restored(cls, stored: StoredFinding) -> "Finding":
        rows = stored["rows"]
        return cls(
            aspect=Aspect(stored["aspect"]),
            estimate=Estimate(*stored["estimate"]),
            pvalue=stored["pvalue"],
            rows=RowSet.restored(rows) if rows else None,
            size=stored["size"],
            measure=Measure(stored["measure"]),
            details=stored["details"],
            column=stored["column"],
        )
