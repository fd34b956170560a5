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
    """Return a decorator that writes ``__init__`` but leaves an ordinary class.

    It applies ``dataclass``, and then hides the fields from ``is_dataclass``. Dask and
    others take a dataclass to be its fields and no more. They would give two fits one
    key, and rebuild a fitted estimator from its parameters.
    """

    def decorate(cls: Any) -> Any:
        dataclass(cls, repr=False, eq=False, kw_only=kw_only)
        # A subclass collects its fields from every base, so one more base keeps them.
        namespace = {
            name: getattr(cls, name)
            for name in ("__dataclass_fields__", "__dataclass_params__")
        }
        holder = type(f"_{cls.__name__}Parameters", (), namespace)
        cls.__bases__ = holder, *cls.__bases__
        cls.__dataclass_fields__ = _Hidden()
        return cls

    return decorate


def declared_fields(cls: type) -> tuple[Field[Any], ...]:
    """Return the fields of a class that ``declares_parameters``.

    A user's dataclass that derives from such a class will also do.
    """
    return fields(next(base for base in cls.__mro__ if is_dataclass(base)))
