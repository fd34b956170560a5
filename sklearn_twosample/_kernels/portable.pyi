from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from .._typing import Bits, Flags, Floats, Indices, Keys, Labels

def supports_avx2() -> bool: ...
def random_labellings(seed: int, first: int, count: int, m: int, n: int) -> Bits: ...
def enumerated_labellings(
    first: int, count: int, m: int, n: int, total: int
) -> Bits: ...
def sparse_distances(rows: csr_array, columns: csr_array, operation: str) -> Floats: ...
def given_distances(matrix: Floats, rows: Indices, columns: Indices) -> Floats: ...
def apply_potential(tile: Floats, potential: str, length: float) -> Floats: ...
def count_patterns(
    patterns: NDArray[np.int64], low: int, shift: int, counts: NDArray[np.int64]
) -> None: ...
def subset_sums(bits: Bits, scores: Floats, first_row: int, of_y: bool) -> Floats: ...
def tie_ranks(order: Indices, last: Flags, position: float) -> Floats: ...
def indicator_sums(
    ranks: Floats, start: int, stop: int, m: int
) -> tuple[Floats, Floats]: ...
def greedy_path(
    row_of: Callable[[int], Floats], keys: Keys, lengths: Floats, nearest: Indices
) -> Indices: ...
def spanning_forest(
    row_of: Callable[[int], Floats], keys: Keys, barred_from: Indices, barred: Indices
) -> Indices: ...
def edges_within(bits: Bits, edges: Indices) -> Floats: ...
def screen_columns(x: Floats, y: Floats) -> Floats: ...
def supports_avx512() -> bool: ...
def random_signs(seed: int, first: int, count: int, size: int) -> Bits: ...
def shuffled_labels(
    seed: int, numbers: Indices, labels: Labels, starts: Indices
) -> Labels: ...
def enumerated_labels(
    first: int, count: int, tallies: NDArray[np.int64], totals: NDArray[np.int64]
) -> Labels: ...
def swap_labels(
    seed: int, labels: Labels, starts: Indices, most_swaps: int
) -> None: ...
def select_bits(bits: Bits, positions: Indices) -> Bits: ...
def row_hashes(patterns: Keys) -> Keys: ...
def pack_panels(rows: Floats, centre: Floats | None = None) -> Floats: ...
def dense_distances(
    rows: Floats,
    n_rows: int,
    columns: Floats,
    n_columns: int,
    operation: str,
    caps: Floats | None = None,
) -> Floats: ...
def product_distances(
    panels: Floats,
    centred: Floats,
    norms: Floats,
    first_row: int,
    n_rows: int,
    first_column: int,
    n_columns: int,
    root: bool,
) -> Floats: ...
def row_distances(
    row: Floats, panels: Floats, n_columns: int, operation: str, caps: Floats
) -> Floats: ...
def between(values: Floats, low: float, high: float) -> tuple[int, int, Floats]: ...
def add_within_sums(
    bits: Bits, tile: Floats, first_row: int, first_column: int, out: Floats
) -> None: ...
def add_unit_sums(
    tile: Floats,
    first_row: int,
    first_column: int,
    units: Indices,
    cells: Indices,
    unit_sums: Floats,
    row_sums: Floats,
    column_sums: Floats,
    totals: Floats,
) -> None: ...
def add_products(
    tile: Floats,
    first_row: int,
    first_column: int,
    vectors: Floats,
    row_sums: Floats,
    column_sums: Floats,
) -> float: ...
def gap_norms(
    bits: Bits,
    lanes: Floats,
    terms: Floats | None,
    order: Indices,
    weights: Floats,
    norm: str,
) -> Floats: ...
def crossing_chance(last: Flags, m: int, above: float, beneath: float) -> float: ...
def small_subsets(scores: NDArray[np.int64], m: int, bound: int) -> float: ...
def cell_probabilities(
    bits: Bits, m: int, order: Indices, last: Flags, depth: int
) -> Floats: ...
def offer_neighbors(
    tile: Floats,
    first_row: int,
    first_column: int,
    keys: Keys,
    lengths: Floats,
    nearest: Indices,
    transposed: bool,
) -> None: ...
def ball_statistics(
    bits: Bits,
    m: int,
    order: NDArray[np.int32],
    last: Flags,
    offset: Floats,
    statistic: str,
) -> Floats: ...
def panel_norms(panels: Floats) -> Floats: ...
def edge_weights_within(bits: Bits, nearest: Indices, weights: Floats) -> Floats: ...
def largest_gaps(order: Indices, last: Flags, weights: Floats) -> Floats: ...
def squared_contrasts(
    bits: Bits, lanes: Floats, scores: Floats, totals: Floats, sharpness: float
) -> Floats: ...
def period_scores(
    deviations: NDArray[np.float32],
    hits: NDArray[np.int32],
    totals: NDArray[np.int32],
    shares: Floats,
    variances: NDArray[np.float32],
    usual_noise: NDArray[np.float32],
    caution: float,
    bounds: Indices,
) -> tuple[Floats, Floats]: ...
def scan(
    features: Floats, weights: Floats, labels: Labels, splits: Indices
) -> Floats: ...
def recursive_residuals(
    y: Floats, weights: Floats, models: Floats, edges: Indices
) -> tuple[Floats, Floats]: ...
