"""The geometry's special rules, each on the smallest input that calls for it."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist

from sklearn_twosample._geometry import coordinates
from sklearn_twosample._geometry.alignment import aligned
from sklearn_twosample._geometry.balls import ball_orders
from sklearn_twosample._geometry.clusters import Clusters
from sklearn_twosample._geometry.geometry import Geometry
from sklearn_twosample._geometry.meta_features import meta_features_of
from sklearn_twosample._geometry.ranks import Ranks
from sklearn_twosample._geometry.scaling import standardize
from sklearn_twosample._geometry.scores import RankScores, quartiles, student_scores
from sklearn_twosample._geometry.tilers import (
    NO_CAPS,
    DenseTiler,
    ForeignTiler,
    ProductTiler,
)
from sklearn_twosample._input.coding import Kind
from sklearn_twosample._input.tables import Table
from sklearn_twosample._parallel import Runner
from sklearn_twosample._random import RandomStreams


def geometry_of(values):
    table = Table(np.array(values, float))
    return Geometry(table, RandomStreams(0, len(values)), Runner(1, 0))


def category(codes):
    return Table(np.array(codes, float)[:, None], kinds={0: Kind("category")})


def test_products_are_not_used_if_many_rows_are_equal(rng):
    rows = rng.normal(size=(200, 10))
    assert isinstance(DenseTiler(rows, NO_CAPS, "euclidean").fastest(), ProductTiler)
    copies = DenseTiler(rows[np.arange(200) % 5], NO_CAPS, "euclidean")
    assert copies.fastest() is copies


def test_products_keep_the_distances_of_whole_numbers_exact(rng):
    rows, everything = rng.integers(50, size=(200, 10)).astype(float), slice(0, 200)
    tiler = ProductTiler(DenseTiler(rows, NO_CAPS, "sqeuclidean"))
    assert_array_equal(tiler(everything, everything), cdist(rows, rows, "sqeuclidean"))


def test_russell_and_rao_set_equal_rows_apart():
    tiler = ForeignTiler(np.array([[1.0, 0], [1, 0]]), "russellrao")
    assert_array_equal(tiler(slice(0, 2), slice(0, 2)), [[0, 0.5], [0.5, 0]])


def test_a_row_comes_first_in_its_ball_and_ties_with_its_copy():
    geometry = geometry_of([[0], [0], [3]])
    order, ends_run = ball_orders(geometry.distances("euclidean"), geometry.runner)
    assert_array_equal(order[:, 0], [0, 1, 2])
    assert_array_equal(ends_run[:, 0], [False, False, True])


def test_a_path_starts_with_its_shorter_end():
    for rows in [0, 1, 2], [2, 1, 0]:
        points = np.array([[0, 0], [1, 0], [1, 5]])[rows]
        first = geometry_of(points).path("euclidean")[0]
        assert_array_equal(points[first], [0, 0])


def test_missing_values_lie_a_deviation_above_the_rest():
    ranks = Ranks(np.array([[0, 7], [4, 7], [np.nan, np.nan]]))
    assert_array_equal(ranks.gaps(), [[4, 2, 0], [0, 1, 0]])


def test_thinned_edges_keep_a_long_run_apart():
    values = np.r_[np.arange(41), np.full(30, 50), 60 + np.arange(29)]
    assert {41, 71} <= set(Ranks(values[:, None]).run_edges(5))


def test_aligning_breaks_no_ties():
    before = np.array([0.1, 0.7, 2.3, 31.9])
    residuals = aligned(np.r_[before, before + 1], np.tile(np.arange(4), 2))
    assert_array_equal(residuals, np.repeat([-0.5, 0.5], 4))


def test_a_constant_sparse_column_is_not_blown_up():
    # Rounding gives this many copies of this value a variance above 0.
    values = np.column_stack([np.full(50_001, 0.3), np.arange(50_001.0)])
    assert not standardize(sparse.csr_array(values)).toarray()[:, 0].any()


def test_the_missing_values_of_a_constant_borrow_the_others_units():
    values = np.array([[0, 5], [200, 5], [0, 5], [200, np.nan]])
    indicator = coordinates.numeric(Table(values))[:, -1]
    assert_array_equal(indicator, [0, 0, 0, 100])


def test_a_rare_category_is_only_so_far_from_the_rest():
    assert coordinates.capped(category([0, 1] * 50), rescale=True).caps == [2]
    assert coordinates.capped(category([0] * 99 + [1]), rescale=True).caps == [4]


def test_an_identifier_sets_no_rows_apart():
    assert not coordinates.numeric(category(range(10))).any()


def test_student_scores_see_a_column_that_is_mostly_one_value():
    values = np.r_[np.zeros(18), 1, 2][:, None]
    scores = student_scores(values, quartiles(Ranks(values)))
    assert scores[-1] > scores[0]


def test_radii_that_differ_by_rounding_are_no_score():
    ranks = np.arange(40)
    # Each row is a shift of the one before, so that all are equally far out.
    rotations = (ranks[:, None] + ranks) % 40
    assert not RankScores(geometry_of(rotations)).radius.any()


def test_a_few_copies_are_no_spot_beside_many(rng):
    rows = rng.normal(size=(200, 2))
    rows[:4], rows[4:24] = rows[0], rows[4] + 0.02 * rows[4:24]
    clusters = Clusters(geometry_of(rows), "euclidean")
    centre = RandomStreams(0, 200).shuffled_rows[clusters.spots.centres[0]]
    assert 4 <= centre < 24


def test_copies_leave_the_dimension_much_as_it_was(rng):
    def dimensions(rows):
        geometry = geometry_of(rows)
        clusters = Clusters(geometry, "euclidean")
        return meta_features_of(geometry, True, clusters).dimensions

    rows = rng.normal(size=(200, 3))
    with_copies = np.vstack([rows, rows[:10]])
    assert dimensions(with_copies) == pytest.approx(dimensions(rows), rel=0.1)
