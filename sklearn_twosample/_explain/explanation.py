"""What a fit keeps so that it can be explained later."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray

from .._compare.comparison import Comparison
from .._compare.correlations import changed_pairs
from .._input.keywords import DesignVariables
from .._input.records import ColumnRecord, PairCandidates, PairRecord
from .._typing import Floats


class Explanation(NamedTuple):
    """It is stored as a plain dict, in ``_explanation_``. Rows are in input order."""

    sample_names: tuple[str, ...]
    #: The column that ``summary`` describes; None for precomputed distances.
    column: ColumnRecord | None
    #: The fields of ``DesignVariables`` that are set.
    design: Mapping[str, NDArray[Any]] = {}
    #: Pairs of columns whose correlation may have changed.
    pairs: Sequence[PairRecord] = ()
    #: The names of the columns that split the samples completely.
    splits: Sequence[str] = ()
    #: With k samples: each one's "zscore" and adjusted "pvalue" against the rest.
    one_vs_rest: dict[str, Floats] | None = None
    #: As in ``Inference``.
    tail: str | None = None
    least_pvalue: float = 0.0
    direction: str | None = None
    #: Whether a distance put the columns on one scale.
    is_rescaled: bool = False
    #: As in ``Samples``.
    align: bool | None = None
    n_unmatched: int = 0
    warning: str | None = None
    #: Whether the fitted attributes compare rows within their blocks. Those of a
    #: pickle of format 2 or before do not.
    is_within_blocks: bool = True
    #: What is to be said of the covariates. The strata are then made from them.
    adjustment: Sequence[str] = ()
    #: Under covariates: the fields of the ``Estimate`` of the column's mean.
    adjusted_means: dict[str, float] | None = None
    #: A small table's columns, until ``pairs`` is needed. In few rows, the search for
    #: those costs more than the test.
    pair_candidates: PairCandidates | None = None

    def with_pairs(self) -> "Explanation":
        """With the likeliest pair of columns in place of all the candidates."""
        if self.pair_candidates is None:
            return self
        pairs = changed_pairs(self.pair_candidates, 1)
        return self._replace(pairs=pairs, pair_candidates=None)

    def comparison(self, labels: NDArray[Any], sample: int | None = None) -> Comparison:
        """A sample against the rest; by default, the one that stands out most."""
        return Comparison(
            labels,
            len(self.sample_names),
            DesignVariables(**self.design),
            leading_sample(self.one_vs_rest) if sample is None else sample,
            is_adjusted=bool(self.adjustment),
        )


def leading_sample(one_vs_rest: dict[str, Floats] | None) -> int:
    """The sample that stands out most."""
    return 0 if one_vs_rest is None else int(one_vs_rest["zscore"].argmax())
