"""What every estimator of the library shares."""

from typing import ClassVar

from sklearn.base import BaseEstimator

from ._formats.chain import FORMAT, Upgrades, upgraded
from ._typing import Attributes


class Estimator(BaseEstimator):
    """An estimator whose pickles bear a format number, and open in later releases."""

    _upgrades: ClassVar[Upgrades]

    def __getstate__(self) -> Attributes:
        return super().__getstate__() | {"_format": FORMAT}

    def __setstate__(self, state: Attributes) -> None:
        super().__setstate__(upgraded(type(self), state, self._upgrades))

    def __dask_tokenize__(self) -> object:
        """Return the key by which Dask identifies the estimator, from its whole state.

        Dask would identify a subclass that is a dataclass by its fields alone, and so
        give two different fits the same key.
        """
        from dask.base import normalize_token

        return normalize_token((type(self), self.__getstate__()))
