"""Sizes on both sides of the kernels' boundaries, and labellings to try there."""

import numpy as np

#: Around the vector (2, 4), strip (8), lane (16), block (64) and tile (256) sizes.
EDGES = [1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 63, 64, 65, 255, 256, 257]

SMALL = [7, 8, 9, 15, 16, 17, 33]


def labellings(rng, count, m, size):
    return rng.permuted(np.tile(np.arange(size) < m, (count, 1)), axis=1)


def splits(Z, in_x):
    return [(Z[row], Z[~row]) for row in in_x]
