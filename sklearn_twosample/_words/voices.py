"""The two voices in which a finding is worded: between samples, and over time.

A voice holds the words for the two sides of a comparison, X and Y.
"""

from collections.abc import Sequence
from typing import NamedTuple

from .._compare.sides import BlockKind
from .._input.names import shortened
from .values import percentages

#: For each kind of block: what several are called, and what a row's own is.
_BLOCK_NAMES = {
    BlockKind.STRATA: ("strata", "stratum"),
    BlockKind.PAIRS: ("pairs", "pair"),
    BlockKind.GROUPS: ("groups", "group"),
    BlockKind.LIKE_ROWS: ("sets of like rows", "like rows"),
}


def blocks_name(kind: BlockKind) -> str:
    return _BLOCK_NAMES[kind][0]


def block_name(kind: BlockKind) -> str:
    return _BLOCK_NAMES[kind][1]


class BetweenSamples(NamedTuple):
    """The voice for two samples, or for one sample against all the others.

    ``names`` are what X and Y are called, and ``block_kind`` is the kind of block
    within which they are compared, if any.
    """

    names: tuple[str, str]
    block_kind: BlockKind | None = None
    is_against_several: bool = False

    @classmethod
    def of(
        cls, names: Sequence[str], sample: int, block_kind: BlockKind | None = None
    ) -> "BetweenSamples":
        """Return the voice in which X is ``names[sample]``, and Y is all the rest."""
        if len(names) == 2:
            return cls((names[sample], names[1 - sample]), block_kind)
        return cls((names[sample], "the rest"), block_kind, is_against_several=True)

    def with_short_names(self) -> "BetweenSamples":
        return self._replace(names=(shortened(self.names[0]), shortened(self.names[1])))

    def shares(self, x: float, y: float) -> str:
        """As in "10% of X against 20% of Y"."""
        of_x, of_y = percentages(x, y)
        return f"{of_x} of {self.names[0]} against {of_y} of {self.names[1]}"


class OverTime(NamedTuple):
    """The voice for a change, in which X is what came before and Y what came after."""

    #: What one step in time is called.
    period: str = "period"


Voice = BetweenSamples | OverTime
