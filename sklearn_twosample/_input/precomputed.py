"""Distances that the user has made."""

from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import squareform

from .._parallel import spans
from .._typing import Floats
from .columns import Argument
from .tables import Table, read_table

#: Room for the rounding of distances made in float32 or from dot products, as a share
#: of the largest distance.
_SLACK = 1e-6
#: Symmetry is checked in square tiles of this side, so that no copy of the whole matrix
#: is made.
_TILE_SIDE = 128
_ALL_PAIRS = (
    "Pass the distances between all the pooled rows, in one order on both axes. "
    "Cross-validation cannot supply those: use TwoSampleSearch instead."
)


def _refusal(fault: str, cure: str) -> ValueError:
    return ValueError(f"The precomputed distance matrix {fault}. {cure}")


def as_square(distances: Any) -> Any:
    """Return SciPy's condensed distances or scikit-bio's matrix as a square array.

    Anything else is returned as it is.
    """
    if hasattr(distances, "redundant_form"):
        return distances.redundant_form()
    if sparse.issparse(distances) or len(np.shape(distances)) != 1:
        return distances
    try:
        return squareform(np.asarray(distances, np.float64), checks=False)
    except ValueError as error:
        fault = "is 1-D, but is not one number for each pair of rows"
        raise _refusal(fault, _ALL_PAIRS) from error


def read_distances(argument: Argument) -> Table:
    """Return a matrix of distances as a table, or raise if it cannot be one."""
    if argument.is_sparse:
        raise _refusal("is sparse", "Every distance is needed: pass a dense array.")
    table = read_table([argument])
    if table.kinds:
        column = table.name(min(table.kinds))
        raise _refusal(f"does not hold numbers in column {column}", _ALL_PAIRS)
    matrix = table.values
    if matrix.shape[0] != matrix.shape[1]:
        raise _refusal(f"must be square, but has shape {matrix.shape}", _ALL_PAIRS)
    low, high = matrix.min(), matrix.max()
    if not np.isfinite(low) or not np.isfinite(high):
        raise _refusal("must be finite", "Drop the rows with NaN or infinity.")
    slack = _SLACK * high
    if low < -slack:
        raise _refusal("has negative values", "Pass distances, not similarities.")
    if not _is_symmetric(matrix, slack):
        raise _refusal("is not symmetric", _ALL_PAIRS)
    if matrix.diagonal().max() > slack:
        raise _refusal("has a non-zero diagonal", "Pass distances, not similarities.")
    return table


def _is_symmetric(matrix: Floats, slack: float) -> bool:
    """Return whether each entry is within ``slack`` of its mirror image."""
    bands = spans(len(matrix), _TILE_SIDE)
    for rows, columns in combinations_with_replacement(bands, 2):
        if np.abs(matrix[rows, columns] - matrix[columns, rows].T).max() > slack:
            return False
    return True
