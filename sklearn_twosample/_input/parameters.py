"""Declared constraints on parameters, checked when they are used."""

import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field
from functools import cache
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from .._typing import Seed
from .declaration import declared_fields


@dataclass(frozen=True)
class Constraint:
    """The values that a parameter may take, and how to say so."""

    description: str
    accepts: Callable[[Any], bool]

    def __or__(self, other: "Constraint") -> "Constraint":
        description = f"{self.description} or {other.description}"
        return Constraint(description, lambda v: self.accepts(v) or other.accepts(v))


def _number(kind: type, description: str, holds: Callable[[Any], bool]) -> Constraint:
    def accepts(value: Any) -> bool:
        is_number = type(value) is int or (
            isinstance(value, kind) and not isinstance(value, bool)
        )
        return is_number and holds(value)

    return Constraint(description, accepts)


def options(*names: str) -> Constraint:
    description = " or ".join(map(repr, names))
    return Constraint(description, lambda v: isinstance(v, str) and v in names)


def integer(low: int, high: float = math.inf) -> Constraint:
    bounds = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
    return _number(Integral, f"an integer {bounds}", lambda v: low <= v <= high)


def positive(high: float = math.inf) -> Constraint:
    text = "a positive number" + ("" if high == math.inf else f" of at most {high}")
    return _number(Real, text, lambda v: 0 < v <= high and v < math.inf)


def instance(kind: type | tuple[type, ...], description: str) -> Constraint:
    return Constraint(description, lambda value: isinstance(value, kind))


NONE = Constraint("None", lambda value: value is None)
CALLABLE = Constraint("a callable", callable)
BOOLEAN = instance((bool, np.bool_), "True or False")
PROPORTION = _number(Real, "a number between 0 and 1", lambda v: 0 < v < 1)
REAL = _number(Real, "a finite number", math.isfinite)
FRACTION = _number(Real, "a number from 0 to 1", lambda v: 0 <= v <= 1)
ALTERNATIVE = options("two-sided", "less", "greater")
METRIC = instance(str, "the name of a metric") | CALLABLE
N_JOBS = NONE | _number(Integral, "a non-zero integer", lambda v: v != 0)
_GENERATORS = np.random.Generator, np.random.RandomState
SEED = NONE | integer(0) | instance(_GENERATORS, "a NumPy Generator or RandomState")


def check(owner: str, values: Mapping[str, Any], **constraints: Constraint) -> None:
    for name, constraint in constraints.items():
        if not constraint.accepts(values[name]):
            raise ValueError(
                f"The {name!r} parameter of {owner} must be {constraint.description}; "
                f"got {values[name]!r}."
            )


def parameter(default: Any, constraint: Constraint) -> Any:
    """A declared parameter of an estimator, which ``fit`` checks."""
    return field(default=default, metadata={"constraint": constraint})


@cache
def constraints_of(kind: Any) -> dict[str, Constraint]:
    declared = {
        own.name: own.metadata.get("constraint") for own in declared_fields(kind)
    }
    return {name: constraint for name, constraint in declared.items() if constraint}


@cache
def _checked_fields(kind: Any) -> list[tuple[str, Any, Constraint]]:
    """Each one's name, its default if that is valid, and its constraint."""
    defaults = {own.name: own.default for own in declared_fields(kind)}
    return [
        (name, defaults[name] if own.accepts(defaults[name]) else MISSING, own)
        for name, own in constraints_of(kind).items()
    ]


def check_parameters(estimator: Any) -> None:
    kind: Any = type(estimator)
    for name, default, constraint in _checked_fields(kind):
        value = getattr(estimator, name)
        if value is not default and not constraint.accepts(value):
            check(kind.__name__, {name: value}, **{name: constraint})


def integer_seed(random_state: Seed) -> int:
    """The integer from which all the randomness of one call follows."""
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**63))
    if random_state is not None and isinstance(random_state, Integral):
        return int(random_state)
    return int(check_random_state(random_state).randint(2**63, dtype=np.int64))


def seeded(estimator: Any, seed: int) -> Any:
    """Seed, in a clone, the parts that would draw from NumPy's global state."""
    unseeded = {}
    for name, value in estimator.get_params().items():
        if name.rpartition("__")[2] == "random_state" and value is None:
            unseeded[name] = seed % 2**32
        # A splitter is no estimator, so its own seed is not among the parameters.
        elif hasattr(value, "split") and getattr(value, "random_state", 0) is None:
            value.random_state = seed % 2**32
    return estimator.set_params(**unseeded)
