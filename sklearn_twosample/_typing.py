"""Names for the types that the package passes around."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]
#: Flags packed eight to a byte, the first in the lowest bit.
Bits: TypeAlias = NDArray[np.uint8]
#: The sample of each unit, with one labelling a row.
Labels: TypeAlias = NDArray[np.uint8]
#: Random numbers or hashes, one for each row.
Keys: TypeAlias = NDArray[np.uint64]

#: A float64 array, or a CSR array with sorted indices.
Matrix: TypeAlias = Any
Metric: TypeAlias = str | Callable[[Floats, Floats], float]
#: A function of distances, applied to each.
Potential: TypeAlias = Callable[[Floats], Floats]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None
#: Fitted attributes by name.
Attributes: TypeAlias = dict[str, Any]
