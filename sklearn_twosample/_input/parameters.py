"""Declared constraints on parameters, checked when they are used."""

import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field
from functools import cache
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import check_random_state

from .._typing import Seed
from .declaration import declared_fields


@dataclass(frozen=True)
class Constraint:
    """The values that a parameter may take, and how to say so."""

    #: It completes "The parameter must be".
    description: str
    accepts: Callable[[Any], bool]

    def __or__(self, other: "Constraint") -> "Constraint":
        """Return the constraint that accepts what either of the two does."""
        description = f"{self.description} or {other.description}"
        return Constraint(description, lambda v: self.accepts(v) or other.accepts(v))


def _number(kind: type, description: str, holds: Callable[[Any], bool]) -> Constraint:
    """Return a constraint that accepts the numbers for which ``holds`` returns True.

    They must also be instances of ``kind``, which is ``Integral`` or ``Real``.
    """

    def accepts(value: Any) -> bool:
        # An int is spared the abstract class's slow check. A bool is no number here.
        is_number = type(value) is int or (
            isinstance(value, kind) and not isinstance(value, bool)
        )
        return is_number and holds(value)

    return Constraint(description, accepts)


def options(*names: str) -> Constraint:
    """Return a constraint to one of these strings."""
    description = " or ".join(map(repr, names))
    return Constraint(description, lambda v: isinstance(v, str) and v in names)


def integer(low: int, high: float = math.inf) -> Constraint:
    """Return a constraint to the integers from ``low`` to ``high``, both included."""
    bounds = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
    return _number(Integral, f"an integer {bounds}", lambda v: low <= v <= high)


def positive(high: float = math.inf) -> Constraint:
    """Return a constraint to the finite numbers above 0, up to and with ``high``."""
    description = "a positive number"
    if high != math.inf:
        description += f" of at most {high}"
    return _number(Real, description, lambda v: 0 < v <= high and v < math.inf)


def instance(kind: type | tuple[type, ...], description: str) -> Constraint:
    """Return a constraint to the instances of a class, or of one of several."""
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
    """Raise for the first of the named values that its constraint does not accept.

    ``owner`` is the function or the class whose parameters they are.
    """
    for name, constraint in constraints.items():
        if not constraint.accepts(values[name]):
            raise _invalid(owner, name, values[name], constraint)


def _invalid(owner: str, name: str, value: Any, constraint: Constraint) -> ValueError:
    return ValueError(
        f"The {name!r} parameter of {owner} must be {constraint.description}; "
        f"got {value!r}."
    )


def parameter(default: Any, constraint: Constraint) -> Any:
    """Return the field that declares an estimator's parameter, which ``fit`` checks."""
    return field(default=default, metadata={"constraint": constraint})


@cache
def constraints_of(estimator_class: Any) -> dict[str, Constraint]:
    """Return the constraint on each field that was declared with ``parameter``."""
    return {
        declared.name: declared.metadata["constraint"]
        for declared in declared_fields(estimator_class)
        if "constraint" in declared.metadata
    }


class _CheckedParameter(NamedTuple):
    name: str
    #: Its default, or ``MISSING`` if the constraint does not accept that.
    valid_default: Any
    constraint: Constraint


@cache
def _checked_parameters(estimator_class: Any) -> list[_CheckedParameter]:
    """Return the parameters of a class that have a constraint."""
    defaults = {
        declared.name: declared.default for declared in declared_fields(estimator_class)
    }
    checked = []
    for name, constraint in constraints_of(estimator_class).items():
        default = defaults[name] if constraint.accepts(defaults[name]) else MISSING
        checked.append(_CheckedParameter(name, default, constraint))
    return checked


def check_parameters(estimator: Any) -> None:
    """Raise for the first of an estimator's parameters that breaks its constraint."""
    estimator_class: Any = type(estimator)
    for name, valid_default, constraint in _checked_parameters(estimator_class):
        value = getattr(estimator, name)
        # Most are at their defaults, which every fit need not check again.
        if value is not valid_default and not constraint.accepts(value):
            raise _invalid(estimator_class.__name__, name, value, constraint)


def integer_seed(random_state: Seed) -> int:
    """Return the integer from which all the randomness of one call follows.

    An integer ``random_state`` is returned itself. Otherwise one is drawn from the
    given generator, or from NumPy's global state for None.
    """
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**63))
    if random_state is not None and isinstance(random_state, Integral):
        return int(random_state)
    return int(check_random_state(random_state).randint(2**63, dtype=np.int64))


def seeded(estimator: Any, seed: int) -> Any:
    """Set every ``random_state`` that is None in an estimator, and return it.

    That includes those of nested estimators and of cross-validation splitters, which
    would otherwise draw from NumPy's global state. The estimator is changed in place,
    so pass a clone.
    """
    # scikit-learn seeds a RandomState, which takes 32 bits.
    short_seed = seed % 2**32
    seeds = {}
    for name, value in estimator.get_params().items():
        if name.split("__")[-1] == "random_state" and value is None:
            seeds[name] = short_seed
        elif _is_unseeded_splitter(value):
            # A splitter is no estimator, so its own seed is not among the parameters.
            value.random_state = short_seed
    return estimator.set_params(**seeds)


def _is_unseeded_splitter(value: Any) -> bool:
    is_random_splitter = hasattr(value, "split") and hasattr(value, "random_state")
    return is_random_splitter and value.random_state is None
