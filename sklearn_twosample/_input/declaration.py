"""Estimators whose parameters are declared as a dataclass's fields are."""

from collections.abc import Callable
from dataclasses import Field, dataclass, field, fields, is_dataclass
from typing import Any, NoReturn, TypeVar, dataclass_transform

T = TypeVar("T", bound=type)


class _Hidden:
    """An attribute that ``hasattr`` does not find, even where a base class has it."""

    def __get__(self, instance: object, owner: type | None = None) -> NoReturn:
        raise AttributeError("An estimator is no dataclass.")


@dataclass_transform(eq_default=False, field_specifiers=(field,))
def declares_parameters(*, kw_only: bool = False) -> Callable[[T], T]:
    """Write ``__init__`` as ``dataclass`` does, but leave an ordinary class.

    Dask and others take a dataclass to be its fields and no more. They would give two
    fits one key, and rebuild a fitted estimator from its parameters.
    """

    def decorate(kind: Any) -> Any:
        dataclass(kind, repr=False, eq=False, kw_only=kw_only)
        # A subclass collects its fields from every base, so one more base keeps them.
        namespace = {
            name: getattr(kind, name)
            for name in ("__dataclass_fields__", "__dataclass_params__")
        }
        holder = type(f"_{kind.__name__}Parameters", (), namespace)
        kind.__bases__ = holder, *kind.__bases__
        kind.__dataclass_fields__ = _Hidden()
        return kind

    return decorate


def declared_fields(kind: type) -> tuple[Field[Any], ...]:
    """The fields of such a class, or of a user's dataclass that derives from one."""
    return fields(next(base for base in kind.__mro__ if is_dataclass(base)))
