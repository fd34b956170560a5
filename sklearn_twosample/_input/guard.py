"""Two slips that only the estimator around a test can reveal.

A Pipeline or a search tells its inner estimators nothing about itself, and
scikit-learn has no public hook for it. So this module, alone, reads the call stack.
"""

import inspect
from collections.abc import Iterator
from typing import Any

from sklearn import get_config
from sklearn.base import BaseEstimator

from .._warnings import warn
from .arguments import Arguments

_METHODS = "fit", "fit_transform", "fit_predict", "fit_resample", "score"


def check_callers(arguments: Arguments, test_class: type) -> None:
    for caller, variables in _callers():
        if not arguments.labelled and _transforms_for(caller, test_class):
            raise ValueError(
                "A Pipeline transforms X but not Y, so it would make two like samples "
                "differ. Pool them first: Z, labels = pool(X, Y), then "
                "pipeline.fit(Z, labels)."
            )
        if arguments.keywords.groups is None and _keeps_groups(caller, variables):
            warn(
                f"{type(caller).__name__} gives groups to its splitter alone, so the "
                "test takes the rows as independent. Call sklearn.set_config("
                "enable_metadata_routing=True) first, or use TwoSampleSearch."
            )


def _callers() -> Iterator[tuple[BaseEstimator, dict[str, Any]]]:
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if frame.f_code.co_name in _METHODS and frame.f_globals["__name__"].startswith(
            ("sklearn.", "imblearn.")
        ):
            variables = frame.f_locals
            if isinstance(caller := variables.get("self"), BaseEstimator):
                yield caller, variables


def _transforms_for(caller: Any, test_class: type) -> bool:
    """Whether a step that changes X comes before one that holds a test."""
    has_changed = False
    for _, step in getattr(caller, "steps", ()):
        inner = step.get_params().values() if hasattr(step, "get_params") else ()
        if has_changed and any(isinstance(part, test_class) for part in (step, *inner)):
            return True
        has_changed |= hasattr(step, "transform") or hasattr(step, "fit_resample")
    return False


def _keeps_groups(caller: Any, variables: dict[str, Any]) -> bool:
    is_refit = hasattr(caller, "cv") and "refit_start_time" in variables
    has_groups = variables.get("params", {}).get("groups") is not None
    return is_refit and has_groups and not get_config()["enable_metadata_routing"]
