"""Two slips that only the estimator around a test can reveal.

A Pipeline or a search tells its inner estimators nothing about itself, and
scikit-learn has no public hook for it. So this module reads the call stack.
"""

import inspect
from collections.abc import Iterator, Mapping
from typing import Any

from sklearn import get_config
from sklearn.base import BaseEstimator

from .._warnings import warn
from .samples import Samples

#: The frames that are read are those of these methods, in these libraries.
_METHODS = "fit", "fit_transform", "fit_predict", "fit_resample", "score"
_LIBRARIES = "sklearn.", "imblearn."


def check_callers(samples: Samples, test_class: type) -> None:
    """Check for two mistakes in the scikit-learn estimators that are calling the test.

    A pipeline that was fitted on two samples transforms X and not Y, which raises a
    ``ValueError``. A search that passes ``groups`` to its splitter and not to the test
    gets a warning. ``test_class`` is the class of the estimator that has read
    ``samples``.
    """
    has_two_tables = len(samples.source) == 2
    for caller, variables in _callers():
        if has_two_tables and _transforms_before(caller, test_class):
            raise ValueError(
                "A Pipeline transforms X but not Y, so it would make two like samples "
                "differ. Pool them first: Z, labels = pool(X, Y), then "
                "pipeline.fit(Z, labels)."
            )
        if samples.variables.groups is None and _keeps_groups(caller, variables):
            warn(
                f"{type(caller).__name__} gives groups to its splitter alone, so the "
                "test takes the rows as independent. Call sklearn.set_config("
                "enable_metadata_routing=True) first, or use TwoSampleSearch."
            )


def _callers() -> Iterator[tuple[BaseEstimator, Mapping[str, Any]]]:
    """Yield each estimator that is being fitted or scored, and that call's locals."""
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_code.co_name in _METHODS:
            module = frame.f_globals.get("__name__", "")
            if module.startswith(_LIBRARIES):
                caller = frame.f_locals.get("self")
                if isinstance(caller, BaseEstimator):
                    yield caller, frame.f_locals
        frame = frame.f_back


def _transforms_before(caller: Any, test_class: type) -> bool:
    """Return whether a pipeline changes X before a step that is, or holds, the test."""
    has_changed_x = False
    for _, step in getattr(caller, "steps", ()):
        if has_changed_x and _is_or_holds(step, test_class):
            return True
        if hasattr(step, "transform") or hasattr(step, "fit_resample"):
            has_changed_x = True
    return False


def _is_or_holds(step: Any, test_class: type) -> bool:
    # A step may be None or "passthrough", which have no parameters.
    """Return whether a step, or one of its nested parameters, is a ``test_class``."""
    parameters = step.get_params().values() if hasattr(step, "get_params") else ()
    return any(isinstance(part, test_class) for part in (step, *parameters))


def _keeps_groups(caller: Any, variables: Mapping[str, Any]) -> bool:
    """Return whether the caller is a search that withholds ``groups`` from the test.

    Without metadata routing, a search gives ``groups`` to its splitter alone. The
    answer is True only during the final refit of the best candidate. ``variables`` are
    the local variables of the caller's running method.
    """
    # scikit-learn's BaseSearchCV.fit sets this variable just before the refit.
    is_refitting = hasattr(caller, "cv") and "refit_start_time" in variables
    if not is_refitting or variables.get("params", {}).get("groups") is None:
        return False
    return not get_config()["enable_metadata_routing"]
