"""The keywords of ``fit`` that describe a study's design, as given and as read."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._typing import Flags, Floats, Indices
from .._warnings import warn
from .columns import Argument

#: The keywords that give one value for each row.
PER_ROW = "strata", "groups", "weights"

#: The keywords that a fit was given, in a form that ``score`` can use again and that a
#: pickle may hold: names of columns, or a flag. One that held data is there as None.
RepeatableKeywords: TypeAlias = dict[str, str | Sequence[str | None] | bool | None]


class Keywords(NamedTuple):
    """The design's keywords as the user gave them, unchecked."""

    strata: Any = None
    groups: Any = None
    weights: Any = None
    paired: Any = False
    align: Any = None
    covariates: Any = None

    def given(self) -> list[str]:
        """Return the names of the keywords that are in use."""
        # Most fits have none, and this finds that out quickly.
        if all(map(operator.is_, self, _NO_KEYWORDS)):
            return []
        names = [
            name for name in (*PER_ROW, "covariates") if getattr(self, name) is not None
        ]
        if self.paired is True or self.paired is np.True_:
            names.append("paired")
        if self.align is not None:
            names.append("align")
        return names

    def repeatable(self, X: Argument, Y: Argument) -> RepeatableKeywords:
        """Return the keywords in use by name, in the form that a fitted test stores.

        A flag, or the names of columns of X or Y, is kept, so that ``score`` can apply
        it to new data. A keyword that holds values for the rows is stored as None,
        which records only that it was used.
        """
        repeatable: RepeatableKeywords = {}
        for name in self.given():
            value = getattr(self, name)
            repeatable[name] = None if _holds_data(value, X, Y) else value
        return repeatable

    def for_score(self, sample_weight: Any, fitted: RepeatableKeywords) -> "Keywords":
        """Return the keywords that a call of ``score`` is to use.

        ``self`` and ``sample_weight`` are what was passed to ``score``, and ``fitted``
        is what ``repeatable`` returned during the fit. ``sample_weight`` is another
        name for ``weights``.

        If ``score`` was passed none of these, as in a search without metadata routing,
        the fit's keywords are used again. Those that held data cannot be, and get a
        warning.
        """
        if sample_weight is not None:
            if self.weights is not None:
                raise ValueError(
                    "weights and sample_weight are one argument. Pass one."
                )
            return self._replace(weights=sample_weight)
        if self.given():
            return self
        lost = [name for name, value in fitted.items() if value is None]
        if lost:
            warn(
                f"The test was fitted with {' and '.join(lost)}, and is scored "
                "without. Pass them to score too; in a search or a pipeline, call "
                "sklearn.set_config(enable_metadata_routing=True) first."
            )
        kept = {name: value for name, value in fitted.items() if value is not None}
        return Keywords(**kept)


_NO_KEYWORDS = Keywords()


def _holds_data(value: Any, X: Argument, Y: Argument) -> bool:
    """Return whether a keyword holds anything but flags and the names of columns."""
    items = value if isinstance(value, tuple | list) else [value]
    for item in items:
        if isinstance(item, str):
            if item not in (X.labels or ()) and item not in (Y.labels or ()):
                return True
        elif not isinstance(item, bool | np.bool_ | None):
            return True
    return False


def is_pair(value: Any, names_allowed: bool = False) -> bool:
    """Return whether a keyword has the form ``(for X, for Y)``.

    Each of the two is a container or None; or, if ``names_allowed``, a column's name.
    """

    def is_for_one_sample(item: Any) -> bool:
        if isinstance(item, str):
            return names_allowed
        return item is None or hasattr(item, "__len__")

    has_two_items = isinstance(value, tuple | list) and len(value) == 2
    return has_two_items and all(map(is_for_one_sample, value))


@dataclass(frozen=True)
class DesignVariables:
    """Each row's stratum, group and weight, where there are any."""

    strata: Indices | None = None
    groups: Indices | None = None
    weights: Floats | None = None
    #: Shape (rows, samples): each row's probability of each label, as predicted from
    #: the covariates. These are the propensity scores.
    chances: Floats | None = None

    def rows(self, chosen: Any) -> "DesignVariables":
        """Return the variables of the rows that some indices or a mask choose."""
        variables = vars(self).values()
        return DesignVariables(
            *(None if values is None else values[chosen] for values in variables)
        )

    def is_mixed(self, labels: Indices) -> Flags:
        """Return, for each row, whether its group holds several labels."""
        if self.groups is None:
            return np.zeros(len(labels), bool)
        return holds_several(labels, self.groups)

    def unbroken(self, labels: Indices, kept: Flags) -> Flags:
        """Return the mask ``kept``, less the rows that it would leave without partners.

        ``labels`` and ``kept`` have one entry for each row. If a group holds several
        labels, and its kept rows hold only one, those rows are dropped as well. For
        example, when one row of a pair is omitted, so is the other.
        """
        was_mixed = self.is_mixed(labels)[kept]
        stays_mixed = self.rows(kept).is_mixed(labels[kept])
        unbroken = kept.copy()
        unbroken[kept] = stays_mixed == was_mixed
        return unbroken


def holds_several(labels: Indices, sets: Indices) -> Flags:
    """Return, for each row, whether its set holds several labels.

    ``sets`` has the code of each row's set, such as its group or its stratum.
    """
    # Each set gets the label of any one of its rows, and the others are set against it.
    one_label = np.empty(sets.max(initial=0) + 1, np.intp)
    one_label[sets] = labels
    n_other_labels = np.bincount(sets, weights=labels != one_label[sets])
    return n_other_labels[sets] > 0
