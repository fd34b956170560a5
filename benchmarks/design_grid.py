"""Every design crossed with missing values, categories and three samples.

Each cell has the size at level 0.05, the default test's power beside that of the
classical test, and the mean effect size when there is no effect.
"""

import warnings
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import sklearn_twosample as ts
from benchmarks.common import parser, save


class Study(NamedTuple):
    #: Two columns, with no effect yet.
    Z: np.ndarray
    labels: np.ndarray
    design: dict
    #: The shift that gives the classical test a power of about 0.8.
    shift: float


def pairs(rng, k):
    subject = np.repeat(np.arange(50), k)
    Z = 4 * rng.normal(size=(50, 2))[subject] + rng.normal(size=(50 * k, 2))
    return Study(Z, np.arange(50 * k) % k, {"groups": subject}, 0.65)


def matched_sets(rng, k):
    sets, labels = np.repeat(np.arange(40), 5), np.tile([0, 1, 1, k - 1, k - 1], 40)
    Z = 3 * rng.normal(size=(40, 2))[sets] + rng.normal(size=(200, 2))
    return Study(Z, labels, {"groups": sets}, 0.55)


def many_strata(rng, k):
    strata = np.arange(240) % 40
    is_first = rng.random(240) < np.linspace(0.2, 0.7, 40)[strata]
    labels = np.where(is_first, 0, rng.integers(1, k, 240))
    Z = rng.normal(size=(240, 2)) + 0.2 * (strata[:, None] - 20)
    return Study(Z, labels, {"strata": strata}, 0.47)


def crossovers(rng, k):
    period = np.repeat(np.arange(30 * k), 3)
    Z = 3 * rng.normal(size=(30, 2))[period // k] + rng.normal(size=(len(period), 2))
    Z += 0.6 * rng.normal(size=(30 * k, 2))[period]
    return Study(Z, period % k, {"groups": period // k}, 0.7)


def lopsided_clusters(rng, k):
    clusters = np.repeat(np.arange(20 * k), np.repeat([15, 2, 4][:k], 20))
    Z = 0.55 * rng.normal(size=(20 * k, 2))[clusters]
    Z += 0.84 * rng.normal(size=Z.shape)
    return Study(Z, clusters // 20, {"groups": clusters}, 0.72)


def weights(rng, k):
    """The first sample is drawn too high, and its weights undo that."""
    labels = np.arange(200 * k) % k
    Z = rng.normal(size=(len(labels), 2)) + 0.5 * np.outer(labels == 0, [1, 0])
    return Study(Z, labels, {"weights": np.exp(-0.5 * Z[:, 0] * (labels == 0))}, 0.36)


def weights_in_strata(rng, k):
    Z, labels, design, _ = weights(rng, k)
    strata = rng.binomial(3, np.where(labels == 0, 0.4, 0.6))
    return Study(
        Z + 2 * (strata[:, None] - 1.5), labels, design | {"strata": strata}, 0.39
    )


DESIGNS = (
    pairs,
    matched_sets,
    many_strata,
    crossovers,
    lopsided_clusters,
    weights,
    weights_in_strata,
)
VARIANTS = "numbers", "missing values", "categories", "three samples"
TESTS = {
    "omnibus": ts.OmnibusTest,
    "featurewise": ts.FeaturewiseTest,
    "energy": ts.EnergyTest,
}


def drawn(design, variant, seed, has_effect):
    rng = np.random.default_rng([seed, has_effect])
    Z, labels, keywords, shift = design(rng, 3 if variant == "three samples" else 2)
    Z[:, 0] += (
        has_effect * shift * (2.2 if variant == "categories" else 1) * (labels == 0)
    )
    table = pd.DataFrame(Z, columns=["a", "b"])
    if variant == "categories":
        table["a"] = np.where(Z[:, 0] > 0, "high", "low")
    if variant == "missing values":
        # In pairs, subjects of a high level tend to miss their second visit.
        level = (
            np.repeat(Z[:, 0].reshape(-1, 2).mean(axis=1), 2) if design is pairs else 0
        )
        chance = np.where((labels == 1) & (level > 0), 0.3, 0.08)
        table.loc[rng.random(len(Z)) < chance, "a"] = np.nan
    return table, labels, keywords


def classical_pvalue(table, labels, design):
    """Bonferroni's bound over the columns, on the complete rows."""
    rows = table.assign(label=labels, **design).dropna()
    rows["a"] = 1.0 * (rows["a"] == "high") if rows["a"].dtype != float else rows["a"]
    if "weights" in design:
        return 2 * min(wald(rows, column) for column in "ab")
    if "groups" in design:
        is_cases = rows[rows.label == 0].groupby("groups").size().max() == 1
        rows = (
            rows if is_cases else rows.groupby(["groups", "label"]).mean().reset_index()
        )
        if rows.groups.is_unique:
            return 2 * min(wald(rows.assign(weights=1.0), column) for column in "ab")
    return 2 * min(blocked_f_test(rows, column) for column in "ab")


def blocked_f_test(rows, column):
    """Least squares with a mean for each block: for pairs, the paired t-test."""
    blocks = rows["groups" if "groups" in rows else "strata"]
    columns = pd.get_dummies(rows.label, drop_first=True, dtype=float).assign(
        y=rows[column]
    )
    centred = (columns - columns.groupby(blocks).transform("mean")).to_numpy()
    A, y = centred[:, :-1], centred[:, -1]
    explained = np.sum((A @ np.linalg.lstsq(A, y)[0]) ** 2)
    df = len(y) - blocks.nunique() - A.shape[1]
    return stats.f.sf(
        explained / A.shape[1] / ((y @ y - explained) / df), A.shape[1], df
    )


def wald(rows, column):
    """Weighted least squares with a sandwich variance, as in Welch's test."""
    A = pd.get_dummies(rows.label, drop_first=True, dtype=float)
    k, w, y = A.shape[1], rows.weights.to_numpy(), rows[column].to_numpy()
    w = w / rows.groupby("label").weights.transform("mean").to_numpy()
    A = np.c_[A, pd.get_dummies(rows.get("strata", 0 * rows.label), dtype=float)]
    bread = np.linalg.inv(A.T @ (A * w[:, None]))
    beta = bread @ A.T @ (w * y)
    terms, df = (A * (w * (y - A @ beta))[:, None]) @ bread, len(y) - A.shape[1]
    covariance = (terms.T @ terms)[:k, :k] * len(y) / df
    return stats.f.sf(beta[:k] @ np.linalg.solve(covariance, beta[:k]) / k, k, df)


def fitted(kind, table, labels, design, seed):
    test = kind(n_permutations=99, nan_policy="omit", random_state=seed)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return test.fit(table, labels, **design)


def cell(design, variant, repeats):
    null, alternative = [], []
    for seed in range(repeats):
        table, *rest = drawn(design, variant, seed, False)
        fits = [fitted(kind, table, *rest, seed) for kind in TESTS.values()]
        effects = fits[0].effect_size_, fits[1].results_["effect_size"][1]
        null.append([*(fit.pvalue_ <= 0.05 for fit in fits), *effects])
        if seed % 2 == 0:
            data = drawn(design, variant, seed, True)
            pvalues = (
                fitted(ts.OmnibusTest, *data, seed).pvalue_,
                classical_pvalue(*data),
            )
            alternative.append(np.array(pvalues) <= 0.05)
    names = [f"size, {name}" for name in TESTS] + ["null effect", "of one column"]
    found = dict(zip(names, np.mean(null, axis=0), strict=True))
    found["power"], found["classical"] = np.mean(alternative, axis=0)
    row = {"design": design.__name__.replace("_", " "), "data": variant}
    return row | {name: f"{value:.3f}" for name, value in found.items()}


def main():
    options = parser(__doc__, repeats=1000).parse_args()
    repeats = 1 if options.quick else options.repeats
    cells = (delayed(cell)(*own, repeats) for own in product(DESIGNS, VARIANTS))
    save(pd.DataFrame(Parallel(options.jobs)(cells)), "design_grid", options.quick)


if __name__ == "__main__":
    main()
