"""The compiled kernels, in the best build that this processor can run."""

import os
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if find_spec(f"{__name__}.portable") is None:
    raise ImportError(
        "sklearn_twosample's compiled kernels are not built. In the checkout, run "
        "`pip install -e .`, or `make build` and use .venv/bin/python. If the package "
        "is installed already, start Python outside the checkout."
    )


def available_builds() -> list[str]:
    """The builds that run here, fastest first."""
    portable = import_module(".portable", __name__)
    runs = {"avx512": portable.supports_avx512(), "avx2": portable.supports_avx2()}
    tuned = [name for name in runs if runs[name] and find_spec(f"{__name__}.{name}")]
    return [*tuned, "portable"]


def _chosen_build() -> str:
    builds = available_builds()
    name = os.environ.get("SKLEARN_TWOSAMPLE_KERNELS") or builds[0]
    if name not in builds:
        raise ImportError(
            f"SKLEARN_TWOSAMPLE_KERNELS is {name!r}; unset it or use one of {builds}."
        )
    return name


if TYPE_CHECKING:
    from . import portable as kernels
else:
    kernels = import_module(f".{_chosen_build()}", __name__)

__all__ = ["available_builds", "kernels"]
