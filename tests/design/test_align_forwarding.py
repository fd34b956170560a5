"""``align`` reaches the test through everything that wraps one."""

import numpy as np
import pandas as pd
import pytest
from estimators import assert_same_result, close_to, seeded
from sklearn import config_context
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from studies import centred, fitted, in_blocks, pairs

import sklearn_twosample as ts

routing = pytest.mark.parametrize("is_routed", [False, True])


@pytest.fixture
def study(rng):
    return pairs(rng, shift=1, width=2, apart=50)


def energy():
    return seeded(ts.EnergyTest())


@routing
def test_pipeline(study, is_routed):
    Z, labels, design = study
    prefix = "" if is_routed else "energytest__"
    keywords = {prefix + "groups": design["groups"], prefix + "align": True}
    with config_context(enable_metadata_routing=is_routed):
        pipeline = make_pipeline(FunctionTransformer(), energy())
        pipeline.fit(Z, labels, **keywords)
        if is_routed:
            assert pipeline.score(Z, labels, **keywords) == close_to(
                pipeline[-1].zscore_
            )
    assert_same_result(pipeline[-1], fitted(energy(), study, align=True))


def test_score(study):
    Z, labels, design = study
    frame = pd.DataFrame(Z, columns=["a", "b"]).assign(pair=design["groups"])
    test = energy().fit(frame, labels, groups="pair", align=True)
    wanted = close_to(test.zscore_)
    assert energy().score(Z, labels, align=True, **design) == wanted
    assert energy().score(Z, labels, **design) != wanted
    assert test.score(frame, labels) == wanted


@pytest.mark.parametrize("has_pipeline", [False, True])
def test_search(study, has_pipeline):
    Z, labels, design = study
    inner, name = ts.EnergyTest(), "exponent"
    if has_pipeline:
        inner, name = make_pipeline(FunctionTransformer(), inner), "energytest__" + name
    search = ts.TwoSampleSearch(inner, {name: [0.5, 1]})
    actual = fitted(seeded(search), study, align=True)
    wanted = seeded(search).fit(centred(Z, design["groups"]), labels, **design)
    assert actual.pvalue_ == wanted.pvalue_
    assert actual.zscore_ == close_to(wanted.zscore_, 1e-6)
    assert actual.best_params_ == wanted.best_params_


def test_post_hoc_aligns_each_pair_of_samples(rng):
    study = Z, labels, design = in_blocks(rng, [[0, 1, 2]] * 15, "groups", shift=1)
    actual = fitted(seeded(ts.PostHocTest(ts.EnergyTest())), study, align=True)
    for statistic, other in zip(actual.results_["statistic"], [2, 1, 0], strict=True):
        kept = labels != other
        by_hand = centred(Z[kept], design["groups"][kept])
        assert statistic == close_to(
            energy().fit(by_hand, labels[kept]).statistic_, 1e-6
        )


@routing
@pytest.mark.parametrize("has_pipeline", [False, True])
def test_rejection_rate(has_pipeline, is_routed):
    def rate(align):
        def sampler(rng):
            level = rng.normal(0, 1000, 20)
            x = level + rng.normal(2, size=20)
            return x[:, None], level[:, None], {"paired": True, "align": align}

        return ts.rejection_rate(test, sampler, n_repeats=8, random_state=0).rate

    test = seeded(ts.ECDFTest(), n_permutations=39)
    test = (
        make_pipeline(FunctionTransformer(np.negative), test) if has_pipeline else test
    )
    with config_context(enable_metadata_routing=is_routed):
        assert (rate(True), rate(False)) == (1, 0)
