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
    """What a fit keeps besides its public attributes, to write its summary later.

    It is stored as a plain dict, in ``_explanation_``. Rows are in input order.
    """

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
    #: As in ``Inference``: "estimate" or "floor" if the p-value is from multilevel
    #: splitting, the smallest p-value that the design allows, and "less" or "greater"
    #: if the test is one-sided.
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
    #: The summary's sentences on the covariates. If there are any, the strata in
    #: ``design`` were made from the covariates.
    adjustment: Sequence[str] = ()
    #: Under covariates: the fields of the ``Estimate`` of the column's mean.
    adjusted_means: dict[str, float] | None = None
    #: A small table's columns, kept until ``with_pairs`` searches them for ``pairs``.
    #: With few rows that search costs more than the test, so the fit puts it off.
    pair_candidates: PairCandidates | None = None

    def with_pairs(self) -> "Explanation":
        """Return the explanation with any postponed search for ``pairs`` carried out.

        ``pairs`` then holds at most one pair of columns, whose correlation is the
        likeliest to have changed, and ``pair_candidates`` is None.
        """
        if self.pair_candidates is None:
            return self
        pairs = changed_pairs(self.pair_candidates, 1)
        return self._replace(pairs=pairs, pair_candidates=None)

    def comparison(self, labels: NDArray[Any], sample: int | None = None) -> Comparison:
        """Return the comparison of one sample with the rest, under the stored design.

        ``labels`` is the test's ``sample_labels_``. By default, ``sample`` is the one
        that stands out most.
        """
        return Comparison(
            labels,
            len(self.sample_names),
            DesignVariables(**self.design),
            leading_sample(self.one_vs_rest) if sample is None else sample,
            is_adjusted=bool(self.adjustment),
        )


def leading_sample(one_vs_rest: dict[str, Floats] | None) -> int:
    """Return the sample with the largest z-score against the rest, or 0 of two."""
    return 0 if one_vs_rest is None else int(one_vs_rest["zscore"].argmax())
