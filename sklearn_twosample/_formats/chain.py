"""The one format number, and the upgrades that lead up to it."""

from collections.abc import Callable, Mapping
from inspect import Parameter, signature
from typing import NamedTuple

from .._typing import Attributes
from . import of_detectors, of_monitors, of_reports, of_tests

#: Raise this, and add an upgrade, when the fitted state of any estimator changes.
FORMAT = 4


class Upgrades(NamedTuple):
    """How the stored state of one kind of estimator has changed."""

    #: The format of a pickle that bears no number.
    unnumbered: int
    #: By the format that each starts from. A format that is not listed changed nothing.
    steps: Mapping[int, Callable[[Attributes], None]]


OF_TESTS = Upgrades(
    1, {1: of_tests.from_format_1, 2: of_tests.from_format_2, 3: of_tests.from_format_3}
)
OF_REPORTS = Upgrades(2, {2: of_reports.from_format_2, 3: of_reports.from_format_3})
OF_DETECTORS = Upgrades(3, {3: of_detectors.from_format_3})
OF_MONITORS = Upgrades(3, {3: of_monitors.from_format_3})


def upgraded(kind: type, stored: Attributes, upgrades: Upgrades) -> Attributes:
    """Return a copy of an estimator's pickled state, upgraded to the current format.

    ``kind`` is the estimator's class. Parameters that the pickle lacks get their
    defaults, and a fitted state goes through each step from its own format on. A
    ValueError is raised for a format that is newer than this version's.
    """
    state = dict(stored)
    written = state.pop("_format", upgrades.unnumbered)
    if written > FORMAT:
        raise ValueError(
            f"This {kind.__name__} was pickled in format {written}, by a later version "
            f"of sklearn_twosample; this one reads up to format {FORMAT}. Upgrade it."
        )
    if written == FORMAT:
        return state
    # A parameter that is newer than the pickle takes its default.
    for name, parameter in signature(kind).parameters.items():
        if parameter.default is not Parameter.empty:
            state.setdefault(name, parameter.default)
    is_fitted = "pvalue_" in state or "alarm_" in state
    for start, step in sorted(upgrades.steps.items()):
        if is_fitted and start >= written:
            step(state)
    return state
