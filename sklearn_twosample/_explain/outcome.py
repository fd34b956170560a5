"""A fitted test as its summary, the report and the displays see it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compare.comparison import Comparison
from .._compare.sides import BlockKind
from .._typing import Floats, Indices
from .._words.voices import BetweenSamples
from .explanation import Explanation
from .notes import StoredNote


class ColumnOutcomes(NamedTuple):
    """What a test of each column knows besides its public results."""

    #: Quoted, as a sentence has them.
    names: list[str]
    #: The columns' positions, in order of falling effect size.
    order: Indices
    #: For each column: the least level at which it would be selected.
    selection_pvalues: Floats
    #: For each column: the sample that stands out, and the number of rows compared.
    samples: Indices
    n_compared: Indices
    notes: list[StoredNote]


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """A fitted test's results, and what its class declares about itself."""

    test_name: str
    #: From here to ``sample_scores``, each is the fitted attribute of that name.
    pvalue: float
    pvalue_error: float
    method: str
    null_distribution: Floats | None
    n_samples: tuple[int, ...]
    effective_sizes: tuple[float, ...]
    effect_size: float
    effect_interval: tuple[float, float] | None
    sample_labels: NDArray[np.int8]
    sample_scores: Floats
    #: The columns' labels, if they are all text, and their number.
    feature_names: list[str] | None
    n_features: int
    explanation: Explanation
    #: Whether ``n_permutations`` is "auto".
    has_auto_permutations: bool
    #: What ``sample_scores`` holds for several columns, if that can be said.
    scores_name: str | None
    #: Whether ``align=True`` could give it more power.
    could_gain_by_aligning: bool
    #: Whether its own results say where the samples differ.
    says_where: bool
    #: None unless it tests each column by itself.
    columns: ColumnOutcomes | None

    @property
    def sample_names(self) -> tuple[str, ...]:
        return self.explanation.sample_names

    @cached_property
    def comparison(self) -> Comparison:
        """The sample that stands out most, against the rest."""
        return self.explanation.comparison(self.sample_labels)

    @property
    def voice(self) -> BetweenSamples:
        return voice_of(self.comparison, self.sample_names)

    @property
    def blocks_behind_attributes(self) -> BlockKind | None:
        """The blocks within which the fitted attributes were taken, if any."""
        return self.comparison.block_kind if self.explanation.is_within_blocks else None


def voice_of(comparison: Comparison, sample_names: tuple[str, ...]) -> BetweenSamples:
    """How the words name the two sides of a comparison, and its blocks."""
    return BetweenSamples.of(sample_names, comparison.sample, comparison.block_kind)
