# The kernels share one module per instruction set, which keeps the build short.
#
# A batch of labellings is a uint8 array `bits` with one labelling a row: bit i
# (lowest first) is set where pooled row i belongs to X. Callers check shapes.

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, NAN, exp, fabs, log, rint, sqrt
from libc.stdint cimport (INT64_MIN, int32_t, int64_t, uint8_t, uint16_t, uint32_t,
                          uint64_t, uintptr_t)
from libc.string cimport memcpy, memset

import numpy as np

include "vector.pxi"
include "wide.pxi"
include "random_numbers.pxi"
include "labellings.pxi"
include "tilted_labels.pxi"
include "input_checks.pxi"
include "distances.pxi"
include "sparse_distances.pxi"
include "given_distances.pxi"
include "potentials.pxi"
include "histogram.pxi"
include "single_precision.pxi"
include "subset_sums.pxi"
include "tile_sums.pxi"
include "sparse_sums.pxi"
include "smooth.pxi"
include "polynomials.pxi"
include "ranks.pxi"
include "ecdf.pxi"
include "exact_nulls.pxi"
include "cells.pxi"
include "indicator_sums.pxi"
include "neighbors.pxi"
include "path.pxi"
include "spanning_tree.pxi"
include "edge_counts.pxi"
include "sample_edges.pxi"
include "balls.pxi"
include "screen.pxi"
include "correlations.pxi"
include "moments.pxi"
include "gaps.pxi"
include "period_scores.pxi"
include "scan.pxi"
include "kalman.pxi"
