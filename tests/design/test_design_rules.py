"""The design's special rules, each on the smallest input that calls for it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_twosample._design.arrange import comparable
from sklearn_twosample._design.blocks import are_matched_sets, blocks_of, sizes_differ
from sklearn_twosample._design.covariates.adjust import adjusted
from sklearn_twosample._design.covariates.like_rows import strata_of_like_units
from sklearn_twosample._design.covariates.projection import Projection
from sklearn_twosample._design.covariates.scores import adjusted_scores
from sklearn_twosample._design.covariates.terms import linear_terms
from sklearn_twosample._design.design import Design
from sklearn_twosample._design.permutations import Permutations
from sklearn_twosample._design.resampler import Restrictions
from sklearn_twosample._design.weights import weight_shares
from sklearn_twosample._input.coding import Kind
from sklearn_twosample._input.covariates import CovariateModel, Covariates
from sklearn_twosample._input.keywords import DesignVariables
from sklearn_twosample._input.samples import Samples
from sklearn_twosample._input.tables import Table
from sklearn_twosample._parallel import Runner


def samples_of(sizes, **variables):
    size = sum(sizes)
    return Samples(
        table=Table(np.zeros((size, 1))),
        sizes=sizes,
        rows=np.arange(size),
        n_input_rows=size,
        classes=np.arange(len(sizes)),
        names=tuple("XYZ"[: len(sizes)]),
        variables=DesignVariables(**variables),
    )


def design_of(sizes, *, pools_variance=False, **variables):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    return Design(
        labels, len(sizes), DesignVariables(**variables), pools_variance=pools_variance
    )


def projection_on(terms):
    size, n_terms = terms.shape
    blocks, no_factors = np.zeros(size, np.intp), np.empty((size, 0), np.intp)
    rows = np.arange(size)
    model = CovariateModel(terms, n_terms, no_factors, rows, None, blocks, (), ())
    return Projection.of(model, blocks)


def test_rows_without_partners_stay_if_they_are_a_whole_sample():
    pairs = np.tile(np.arange(6), 2)
    with_third = samples_of((7, 6, 2), groups=np.r_[6, pairs, 7, 8])
    assert comparable(with_third, chooses_alignment=True).sizes == (7, 6, 2)
    without = samples_of((7, 7), groups=np.r_[6, pairs, 7])
    assert comparable(without, chooses_alignment=True).sizes == (6, 6)


def test_a_pair_with_two_weights_is_no_block():
    labels, pairs = np.repeat([0, 1], 3), np.tile(np.arange(3), 2)
    alike = DesignVariables(groups=pairs, weights=1.0 + pairs)
    assert_array_equal(blocks_of(labels, alike), pairs)
    unlike = DesignVariables(groups=pairs, weights=1.0 + np.arange(6))
    assert not blocks_of(labels, unlike).any()


@pytest.mark.parametrize(("n_triples", "expected"), [(2, False), (3, True)])
def test_it_takes_three_triples_to_make_matched_sets(n_triples, expected):
    groups = np.r_[np.arange(5), np.arange(5), np.arange(n_triples)]
    labels = np.repeat([0, 1], [5, 5 + n_triples])
    assert are_matched_sets(labels, DesignVariables(groups=groups)).any() == expected


@pytest.mark.parametrize(
    ("of_x", "of_y", "expected"),
    [
        pytest.param([2, 3], [20, 25], True, id="few, but plainly apart"),
        pytest.param([1, 9], [4, 90], False, id="few and scattered"),
        pytest.param([50], [2, 2, 2], False, id="one unit has no spread"),
        pytest.param([10] * 30, [11] * 30, False, id="sure, but slight"),
        pytest.param([10] * 30, [15] * 30, True, id="sure and fair"),
    ],
)
def test_when_the_sizes_of_units_differ(of_x, of_y, expected):
    labels = np.repeat([0, 1], [len(of_x), len(of_y)])
    assert sizes_differ(np.array(of_x + of_y), labels) == expected


def test_arms_are_not_studentised_for_their_counts():
    groups_of_x = np.arange(8).repeat(2)
    clusters = design_of((16, 8), groups=np.r_[groups_of_x, 8 + groups_of_x[:8]])
    assert clusters.needs_studentising
    arms = design_of((16, 8), groups=np.r_[groups_of_x, groups_of_x[:8]])
    assert not arms.needs_studentising


def test_huge_weights_do_not_overflow():
    shares = weight_shares(np.full(4, 1e308), np.array([0, 0, 1, 1]))
    assert_array_equal(shares, 0.5)


def test_the_rows_of_weighted_pairs_share_a_factor():
    def shrinkage(groups, pools_variance):
        design = design_of(
            (3, 6), pools_variance=pools_variance, groups=groups, weights=np.ones(9)
        )
        return design.contrast(0).shrinkage

    paired, apart = np.r_[0:3, 0:6], np.arange(9)
    assert_array_equal(shrinkage(paired, True), shrinkage(paired, False))
    assert_allclose(shrinkage(apart, True) / shrinkage(apart, False), [2**0.5, 2**-0.5])


def test_a_unit_that_cannot_move_breaks_the_tie_of_two_sides():
    def least_pvalue(sizes, strata):
        design = design_of(sizes, strata=np.array(strata))
        permutations = Permutations(design, 0, Runner(1, 0), 0, Restrictions())
        return permutations.least_pvalue(two_sided=True)

    assert least_pvalue((2, 2), [0, 0, 0, 0]) == 2 / 6
    assert least_pvalue((2, 3), [0, 0, 0, 0, 1]) == 1 / 6


@pytest.mark.parametrize("cuts_groups", [False, True])
def test_a_category_of_many_levels_makes_the_blocks_unless_it_cuts_groups(cuts_groups):
    rows = np.arange(120)
    levels = (rows if cuts_groups else rows // 2) % 30
    table = Table(levels[:, None].astype(float), kinds={0: Kind("category")})
    samples = adjusted(samples_of((60, 60), groups=rows // 2), Covariates(table))
    n_blocks = samples.covariate_model.given_blocks.max() + 1
    assert n_blocks == (1 if cuts_groups else 30)


def test_too_many_covariates_give_way_to_their_principal_components(rng):
    table = Table(rng.normal(size=(41, 35)))
    model = adjusted(samples_of((20, 21)), Covariates(table)).covariate_model
    assert model.n_linear == 15
    assert "15 leading principal components" in model.doubts[0]


def test_a_huge_covariate_does_not_overflow():
    terms = linear_terms(Table(np.array([[-1e300], [1e300]])), 0)
    assert_array_equal(terms, [[-1], [1]])


def test_strata_of_like_units():
    def n_strata(traits, labels):
        blocks = np.zeros(200, np.intp)
        return strata_of_like_units(traits[:, None], labels, blocks).max() + 1

    spread, alternating = np.arange(200.0), np.arange(200) % 2
    assert n_strata(spread, alternating) == 4
    # Rounding parts no units, and no unit is left alone.
    assert n_strata(0.5 + 1e-14 * spread, alternating) == 1
    assert n_strata(np.r_[1, np.zeros(199)], alternating) == 1
    # The strata are large enough to hold some units of a rare sample.
    assert n_strata(spread, np.where(spread % 25 == 0, 1, 0)) == 2


@pytest.mark.parametrize("is_main", [False, True])
def test_a_score_that_the_covariates_explain_leaves_exactly_nothing(is_main, rng):
    terms = rng.normal(size=(100, 2))
    scores = terms @ [[0.3], [0.7]] + 0.1
    assert not adjusted_scores(projection_on(terms), scores, is_main=is_main).any()
