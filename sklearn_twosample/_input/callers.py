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

_METHODS = "fit", "fit_transform", "fit_predict", "fit_resample", "score"
_LIBRARIES = "sklearn.", "imblearn."


def check_callers(samples: Samples, kind: type) -> None:
    """Refuse a pipeline that changed X alone; warn of a search that kept the groups.

    ``kind`` is the class of the estimator that has read these samples.
    """
    has_two_tables = len(samples.source) == 2
    for caller, variables in _callers():
        if has_two_tables and _transforms_before(caller, kind):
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
    """Each estimator that is being fitted or scored, and that method's variables."""
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_code.co_name in _METHODS:
            module = frame.f_globals.get("__name__", "")
            if module.startswith(_LIBRARIES):
                caller = frame.f_locals.get("self")
                if isinstance(caller, BaseEstimator):
                    yield caller, frame.f_locals
        frame = frame.f_back


def _transforms_before(caller: Any, kind: type) -> bool:
    """Whether a step that changes X comes before one that is, or holds, a ``kind``."""
    has_changed = False
    for _, step in getattr(caller, "steps", ()):
        inner = step.get_params().values() if hasattr(step, "get_params") else ()
        if has_changed and any(isinstance(part, kind) for part in (step, *inner)):
            return True
        has_changed |= hasattr(step, "transform") or hasattr(step, "fit_resample")
    return False


def _keeps_groups(caller: Any, variables: Mapping[str, Any]) -> bool:
    """Whether it is a search that refits its winner, and did not pass the groups on."""
    is_refit = hasattr(caller, "cv") and "refit_start_time" in variables
    has_groups = is_refit and variables.get("params", {}).get("groups") is not None
    return has_groups and not get_config()["enable_metadata_routing"]
