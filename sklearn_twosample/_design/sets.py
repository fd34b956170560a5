"""The functions of ``_sets``, for the modules that import them from the design."""

from .._sets import is_constant_within, membership, renumbered, set_means

__all__ = ["is_constant_within", "membership", "renumbered", "set_means"]
