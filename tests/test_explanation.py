"""summary() says what was planted; the displays show it."""

import re

import numpy as np
import pandas as pd
import pytest
from estimators import over, seeded
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn_twosample._explain.stored import Comparison

import sklearn_twosample as ts
from sklearn_twosample.datasets import make_bimodal, make_contaminated

EXPLAINED = [ts.AugustTest(), ts.EnergyTest(), ts.OmnibusTest(), ts.FeaturewiseTest()]


def said(test, X, Y):
    return " ".join(seeded(test).fit(X, Y).summary().split())


@over(EXPLAINED)
@pytest.mark.parametrize(("shift", "way"), [(0.5, "down"), (-0.5, "up"), (9, "down")])
def test_shift(test, rng, shift, way):
    x, y = rng.normal(size=(2, 400))
    text = said(test, x, y + shift)
    assert f"X is shifted {way} relative to Y" in text
    assert "spread" not in text
    assert "mode" not in text


@over(EXPLAINED)
@pytest.mark.parametrize(("scale", "way"), [(2, "less"), (0.5, "more")])
def test_spread(test, rng, scale, way):
    x, y = rng.normal(size=(2, 400))
    text = said(test, x, scale * y)
    assert f"X is {way} spread than Y" in text
    assert "shifted" not in text


@over(EXPLAINED)
def test_second_mode(test):
    X, Y = make_contaminated(500, fraction=0.25, mean=5, deviation=0.5, random_state=0)
    for text, name in (said(test, X, Y), "Y"), (said(test, Y, X), "X"):
        place = re.search(rf"{name} has a second mode near (\S+),", text)[1]
        assert float(place) == pytest.approx(5, abs=0.5)
        assert f"{name} is over-represented above" in text
    text = said(test, *make_bimodal(800, separation=3, random_state=0))
    assert "Y has a second mode" in text
    assert "spread" not in text  # The variances are equal.


@pytest.mark.parametrize("seed", range(12))
def test_every_quoted_number_is_true(seed):
    rng = np.random.default_rng(seed)
    x = rng.gamma(2, 10.0 ** (seed - 5), 300)
    y = (
        rng.permutation(x) ** rng.uniform(0.7, 1)
        * x.mean() ** 0.2
        * rng.uniform(0.3, 0.6)
    )
    x, y = (rng.poisson(2, 300), rng.poisson(3, 200)) if seed % 3 == 0 else (x, y)
    text, samples = said(ts.AugustTest(), x, y), {"X": (x, y), "Y": (y, x)}
    claims = re.findall(r"([XY]) is over-represented (.*?\))\.(?: |$)", text)
    assert claims or re.search("median|mean|range", text)
    for name, ranges in claims:
        pattern = r"(?:above (\S+) )?(?:up to (\S+) )?\((\S+)% of it against (\S+)%"
        for low, high, *shares in re.findall(pattern, ranges):
            low, high = float(low or "-inf"), float(high or "inf")
            true = [100 * np.mean((low < v) & (v <= high)) for v in samples[name]]
            assert_allclose(np.array(shares, float), true, atol=0.5001)
            assert true[0] > true[1]
    for medians in re.findall(r"\(median (\S+) against (\S+)\)", text):
        spread = np.ptp(np.quantile(np.append(x, y), [0.25, 0.75]))
        assert_allclose(
            np.array(medians, float), [np.median(x), np.median(y)], atol=spread / 100
        )


@over(EXPLAINED)
def test_units_and_names(test, rng):
    table = pd.DataFrame(
        rng.normal(70, 10, (400, 3)), columns=["age", "pulse", "weight"]
    )
    arm = np.tile(["control", "treated"], 200)
    table.loc[arm == "treated", "pulse"] -= 15
    text = said(test, table, arm)
    assert "In column 'pulse', 'control' is shifted up relative to 'treated'" in text
    assert (
        "median {:.3g} against {:.3g}".format(*table.pulse.groupby(arm).median())
        in text
    )


def test_no_difference_is_not_explained(rng):
    text = said(ts.EnergyTest(), *rng.normal(size=(2, 50)))
    assert "no evidence" in text
    assert "Monte Carlo error" in text
    assert "shifted" not in text


@pytest.fixture
def ax():
    figure, axes = pyplot.subplots()
    yield axes
    figure.canvas.draw()
    pyplot.close("all")


def shaded(ax):
    return sorted(
        (p.get_x(), p.get_x() + p.get_width()) for p in ax.patches if p.get_alpha()
    )


@pytest.mark.parametrize("reference", [0, 1])
def test_the_shading_is_what_the_summary_says(ax, rng, reference):
    samples = rng.normal(size=(2, 800)) * [[1], [2]]
    test = ts.AugustTest().fit(*samples)
    display = ts.SymmetryDisplay.from_estimator(test, reference=reference, ax=ax)
    ((low, high),) = display.shaded_
    shares = np.mean((low < samples) & (samples <= high), axis=1)
    assert shares[1 - reference] > shares[reference] + 0.1
    said_ends = {
        float(end)
        for end in re.findall(r"(?:above|up to) (-?[\d.]+)", said(test, *samples))
    }
    drawn_ends = {round(end, 9) for span in shaded(ax) for end in span}
    assert drawn_ends - {round(end, 9) for end in ax.get_xlim()} == said_ends
    assert (display.ax_, display.figure_) == (ax, ax.figure)


def test_nothing_is_shaded_without_a_difference(ax, rng):
    ts.SymmetryDisplay.from_estimator(
        seeded(ts.EnergyTest()).fit(*rng.normal(size=(2, 99))), ax=ax
    )
    assert shaded(ax) == []


def test_rings_hold_an_excess(ax, rng):
    X, Y = rng.normal(size=(2, 200, 2)) @ [[1, 0.8], [0, 0.6]]
    test = seeded(ts.AugustTest()).fit(X, 2 * Y)
    ts.SymmetryDisplay.from_estimator(test, X, 2 * Y, ax=ax)
    precision = np.linalg.inv(test.covariance_)
    radii = [
        cdist(Z, [test.location_], "mahalanobis", VI=precision)
        for Z in (X, 2 * Y, ax.patches[0].get_xy())
    ]
    of_x, of_y = (
        np.mean((radii[2].min() <= r) & (r <= radii[2].max())) for r in radii[:2]
    )
    assert (of_x - of_y) * (1 if ax.patches[0].get_label() == "more of X" else -1) > 0.3


def test_a_yes_no_column_is_two_pairs_of_bars(ax):
    table = pd.DataFrame({"paid $ or $": np.r_[ones(18, 100), ones(39, 100)] > 0})
    test = seeded(ts.EnergyTest()).fit(table, np.repeat(["a", "b"], 100))
    ts.SymmetryDisplay.from_estimator(test, ax=ax)
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["False", "True"]
    assert_allclose(
        [bars.datavalues for bars in ax.containers], [[0.82, 0.18], [0.61, 0.39]]
    )
    assert ax.get_xlabel() == r"paid \$ or \$"


def test_a_graph_is_laid_on_the_coordinates_of_its_metric(ax, rng):
    Z, labels = rng.poisson(3, (30, 6)), np.arange(30) % 3
    test = seeded(ts.FriedmanRafskyTest(metric="braycurtis")).fit(Z, labels)
    points = ts.GraphDisplay.from_estimator(test, Z, labels, ax=ax).points
    centring = np.eye(30) - 1 / 30
    values, vectors = np.linalg.eigh(
        -centring @ cdist(Z, Z, "braycurtis") ** 2 @ centring / 2
    )
    assert_allclose(
        np.abs(points), np.abs(vectors * np.sqrt(values.clip(0)))[:, :-3:-1], atol=1e-9
    )
    assert "braycurtis" in ax.get_xlabel()


def test_null_distribution_display(ax, rng):
    test = seeded(ts.EnergyTest()).fit(*rng.normal(size=(2, 30)))
    ts.NullDistributionDisplay.from_estimator(test, ax=ax)
    assert sum(bar.get_height() for bar in ax.patches) == 99
    assert ax.lines[0].get_xdata()[0] == test.statistic_


def test_featurewise_display(ax, rng):
    X, Y = (pd.DataFrame(Z, columns=list("abcde")) for Z in rng.normal(size=(2, 50, 5)))
    test = seeded(ts.FeaturewiseTest()).fit(X, Y.assign(d=Y.d + 2))
    ts.FeaturewiseDisplay.from_estimator(test, max_features=3, ax=ax)
    assert ax.get_yticklabels()[0].get_text() == "d"
    assert [len(bars) for bars in ax.containers] == [1, 2]


@over([ts.HamiltonianRunTest(), ts.FriedmanRafskyTest(), ts.CrossMatchTest()])
@pytest.mark.parametrize("width", [1, 2, 5])
def test_graph_display_marks_the_mixed_edges(ax, rng, test, width):
    Z, labels = ts.pool(*rng.normal(size=(2, 20, width)))
    Z[4, 0] = np.nan
    pipeline = make_pipeline(StandardScaler(), seeded(test, nan_policy="omit")).fit(
        Z, labels
    )
    display = ts.GraphDisplay.from_estimator(pipeline, Z, labels, ax=ax)
    runs = not isinstance(test, ts.CrossMatchTest)
    assert len(ax.collections[-1].get_segments()) + runs == pipeline[-1].statistic_
    if width == 2:
        assert_array_equal(display.points[5:], pipeline[0].transform(Z)[5:])


def test_displays_say_what_they_need(rng):
    X, Y = rng.normal(size=(2, 20, 2))
    runs = ts.HamiltonianRunTest().fit(X, Y)
    with pytest.raises(NotFittedError):
        ts.SymmetryDisplay.from_estimator(ts.AugustTest())
    with pytest.raises(ValueError, match="method='permutation'"):
        ts.NullDistributionDisplay.from_estimator(runs)
    with pytest.raises(ValueError, match="FeaturewiseTest"):
        ts.FeaturewiseDisplay.from_estimator(runs)
    with pytest.raises(ValueError, match="same X and Y"):
        ts.GraphDisplay.from_estimator(runs, Y, X)


def ones(count, size):
    return (np.arange(size) < count).astype(int)


@pytest.mark.parametrize(
    ("x", "y", "expected"),
    [
        (ones(10, 20_000), ones(80, 20_000), "is 1 in 0.05% of X against 0.40% of Y"),
        (ones(10, 5000), ones(45, 5000), "is 1 in 0.20% of X against 0.90% of Y"),
        (
            ones(51_300, 10**5),
            ones(50_500, 10**5),
            "is 1 in 51.3% of X against 50.5% of Y",
        ),
        (
            np.arange(99) + 1.7e12,
            np.arange(50, 149) + 1.7e12,
            "median 1700000000049 against",
        ),
        (np.arange(3), np.arange(200) + 50, "too few rows to say"),
    ],
)
def test_numbers_keep_the_digits_that_differ(x, y, expected):
    assert expected in said(ts.RankTest(), x, y)


def test_a_heavy_tailed_column_is_not_taken_for_the_changed_one():
    for seed in range(10):
        X, Y = np.random.default_rng(seed).normal(size=(2, 200, 5))
        X[:, 0], Y[:, 0] = np.exp(2 * X[:, 0]), np.exp(2 * Y[:, 0])
        Y[:, 3] += 0.7
        assert "In column 3, X is shifted down" in said(
            ts.EnergyTest(metric="seuclidean"), X, Y
        )


def test_columns_go_by_their_labels_even_if_those_are_numbers(rng):
    X, Y = (pd.DataFrame(Z, columns=[2, 0, 1]) for Z in rng.normal(size=(2, 80, 3)))
    Y[0] += 2
    assert re.search(r"1 differs: 0\..* In column 0,", said(ts.FeaturewiseTest(), X, Y))
    search = ts.TwoSampleSearch(make_pipeline(StandardScaler(), ts.EnergyTest()), {})
    text = said(search, X.add_prefix("c"), Y.add_prefix("c"))
    assert "transformers put out. In column 'c0'," in text


def test_verdicts_say_what_the_test_could_not_see():
    x = np.arange(30)
    assert "one-sided" in said(
        ts.RankTest("mann_whitney", alternative="less"), x + 99, x
    )
    assert "so few rows" in said(ts.EnergyTest(), x[:3], x[:3] + 99)


def test_histograms_survive_outliers_and_constants(ax, rng):
    x, y = rng.normal(size=(2, 100))
    x[0] = 1e9
    ts.SymmetryDisplay.from_estimator(seeded(ts.AugustTest()).fit(x, y), ax=ax)
    assert np.ptp(ax.get_xlim()) < 10
    test = seeded(ts.EnergyTest()).fit(np.zeros(30), 0.1 * ones(1, 30))
    (bar,) = ts.NullDistributionDisplay.from_estimator(test).ax_.patches
    assert bar.get_width() > test.statistic_ / 100


@over(EXPLAINED)
def test_a_change_of_correlation_names_the_pair_and_no_margin(test, rng):
    frames = [
        pd.DataFrame(
            rng.multivariate_normal([0, 0], [[1, r], [r, 1]], 400), columns=["u", "v"]
        )
        for r in (0.7, -0.7)
    ]
    text = said(test, *frames)
    assert "In column" not in text
    if not isinstance(test, ts.FeaturewiseTest):
        x, y = (frame.corr("spearman").u.v for frame in frames)
        assert (
            f"'u' and 'v' move together differently: their rank correlation is {x:.2f} "
            f"in X against {y:.2f} in Y" in text
        )


def test_a_spike_is_called_one(rng):
    x, y = (rng.gamma(4, size=900) * (np.arange(900) >= zeros) for zeros in (300, 540))
    text = said(ts.EnergyTest(), x, y)
    assert "is exactly 0 in 33% of X against 60% of Y" in text
    assert "mode" not in text


def test_times_categories_and_gaps_are_spoken_of_as_such():
    days = pd.Series(pd.date_range("2021-03-01", periods=61), name="spring")
    later = (days + pd.Timedelta(days=30)).rename("summer")
    assert (
        "'spring' is earlier than 'summer' (median 2021-03-31 against 2021-04-30)"
        in said(ts.ECDFTest(), days, later)
    )
    x, y = list("aab" * 50), list("abc" * 50)
    assert "is 'c' in 0% of X against 33% of Y" in said(ts.ContingencyTest(), x, y)
    x = np.arange(200.0) % 50
    text = said(
        ts.EnergyTest(nan_policy="include"),
        x,
        np.where(np.arange(200) < 100, np.nan, x),
    )
    assert "is missing in 0% of X against 50% of Y" in text
    assert "shifted" not in text


def test_clusters_are_not_taken_for_a_finding():
    claims = 0
    for seed in range(20):
        rng, patients = np.random.default_rng(seed), np.repeat(np.arange(30), 20)
        Z = (rng.normal(size=30)[patients] + 0.3 * rng.normal(size=600))[:, None]
        test = seeded(ts.EnergyTest()).fit(Z, patients % 2, groups=patients)
        claims += bool(Comparison.of(test).findings(test._column_, 0.05))
    assert claims <= 2


def test_the_classifier_gives_its_auc(rng):
    test = seeded(ts.ClassifierTest(LogisticRegression())).fit(
        *rng.normal(size=(2, 50, 2)) + np.array([[[0]], [[2]]])
    )
    assert f"AUC on held-out rows is {test.statistic_:.3f}" in " ".join(
        test.summary().split()
    )
