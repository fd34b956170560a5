"""``n_permutations="auto"`` against nulls that are known exactly; many columns."""

from time import perf_counter

import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import sklearn_twosample as ts
from benchmarks.common import parser, save

DEPTHS = 4, 10, 20, 30
NOISE = np.random.default_rng(0).normal(size=(2, 100))


def shifted(depth, exact, rounded):
    """The least shift on a grid that makes the exact p-value 10 ** -depth or less."""
    for shift in np.arange(0, 4, 0.03):
        x, y = NOISE[0], NOISE[1] + shift
        x, y = (np.round(x), np.round(y)) if rounded else (x, y)
        if (truth := exact(x, y)) <= 10.0**-depth:
            return x, y, truth


def closed_form(test):
    return lambda x, y: (
        test.set_params(method="exact", n_permutations=1).fit(x, y).pvalue_
    )


def four_points(depth):
    """Rows at four points, whose energy statistic has a null of few enough tables."""
    points = np.array([[0, 0], [1, 0], [0, 2], [3, 3.0]])
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    counts = np.indices((51,) * 3).reshape(3, -1).T
    counts = np.c_[counts, 100 - counts.sum(axis=1)]
    counts = counts[(counts[:, 3] >= 0) & (counts[:, 3] <= 50)]
    chances = stats.multivariate_hypergeom.pmf(counts, [50] * 4, 100)
    energies = -np.sum((counts - 25) @ distances * (counts - 25), axis=1)
    order = np.argsort(-energies)
    chosen = order[np.searchsorted(np.cumsum(chances[order]), 10.0**-depth)]
    X, Y = (points.repeat(own, axis=0) for own in (counts[chosen], 50 - counts[chosen]))
    return X, Y, chances[energies >= energies[chosen] - 1e-9].sum()


def known_nulls(depth):
    ranks = ts.RankTest("mann_whitney")
    yield "Mann-Whitney, heavy ties", ranks, *shifted(depth, closed_form(ranks), True)
    gaps = ts.ECDFTest()
    yield "Kolmogorov-Smirnov", gaps, *shifted(depth, closed_form(gaps), False)
    yield "energy, four points", ts.EnergyTest(), *four_points(depth)


def accuracy(depths, runs):
    for depth in tqdm(depths):
        for name, test, X, Y, truth in known_nulls(depth):
            test.set_params(method="permutation", n_permutations="auto")
            fits = (test.set_params(random_state=k).fit(X, Y) for k in range(runs))
            ratios, errors = np.array(
                [(np.log(t.pvalue_ / truth), t.pvalue_error_ / t.pvalue_) for t in fits]
            ).T
            yield {
                "statistic": name,
                "exact p": f"{truth:.1e}",
                "within a factor of 3": f"{np.mean(np.abs(ratios) <= np.log(3)):.2f}",
                "within two errors": f"{np.mean(np.abs(ratios) <= 2 * errors):.2f}",
                "stated error of ln p": f"{errors.mean():.2f}",
                "measured": f"{np.sqrt(np.mean(ratios**2)):.2f}",
            }


def under_the_null(repeats):
    """The labellings of multilevel splitting are counted with those that were drawn."""
    from sklearn_twosample._design.permutations import Permutations

    split, original = [], Permutations.of_labels
    Permutations.of_labels = lambda self, labels, first: (
        split.append(len(labels)) or original(self, labels, first)
    )
    test, found = ts.EnergyTest(n_permutations="auto"), []
    for k in tqdm(range(repeats)):
        test.set_params(random_state=k).fit(
            *np.random.default_rng(k).normal(size=(2, 15, 2))
        )
        found.append((test.pvalue_, len(test.null_distribution_)))
    Permutations.of_labels = original
    pvalues, counts = np.transpose(found)
    sizes = {
        f"size at {a}": f"{np.mean(pvalues <= a):.4f}" for a in (0.05, 0.01, 0.001)
    }
    return sizes | {"mean labellings": round((counts.sum() + sum(split)) / repeats)}


def timed(call):
    start = perf_counter()
    return call(), perf_counter() - start


def cost():
    X, Y = np.random.default_rng(0).normal(size=(2, 100, 5))
    plain, automatic = (
        ts.EnergyTest(n_permutations=k, random_state=0) for k in (999, "auto")
    )
    for shift in np.arange(0.3, 1, 0.03):
        _, seconds = timed(lambda shift=shift: automatic.fit(X, Y + shift))
        if automatic.pvalue_ <= 1e-10:
            break
    usual = np.median([timed(lambda: plain.fit(X, Y + shift))[1] for _ in range(50)])
    return {
        "p": f"{automatic.pvalue_:.1e}",
        "seconds": round(seconds, 2),
        "times a default fit": round(seconds / usual),
    }


def many_columns(width, repeats):
    tests = {
        "FeaturewiseTest()": None,
        "with Mann-Whitney": ts.RankTest("mann_whitney"),
    }
    rows, changed = [], np.arange(width) < width // 20
    for k in tqdm(range(repeats)):
        X, Y = np.random.default_rng(k).normal(size=(2, 50, width))
        Y += 0.8 * changed
        found = {
            "SciPy's Mann-Whitney": timed(
                lambda X=X, Y=Y: (
                    stats.false_discovery_control(stats.mannwhitneyu(X, Y).pvalue)
                    <= 0.05
                )
            )
        }
        for name, test in tests.items():
            selector = ts.FeaturewiseTest(
                test, correction="benjamini-hochberg", random_state=k
            )
            found[name] = timed(lambda s=selector, X=X, Y=Y: s.fit(X, Y).get_support())
        rows += [
            (
                name,
                seconds,
                np.sum(chosen & changed),
                np.sum(chosen & ~changed) / max(1, chosen.sum()),
            )
            for name, (chosen, seconds) in found.items()
        ]
    table = pd.DataFrame(
        rows, columns=["test", "seconds", "true findings", "false discovery rate"]
    )
    return table.groupby("test", sort=False).mean().round(3).reset_index()


def main():
    options = parser(__doc__, repeats=20).parse_args()
    quick = options.quick
    save(
        pd.DataFrame(
            accuracy(DEPTHS[: 1 if quick else None], 1 if quick else options.repeats)
        ),
        "tails",
        quick,
    )
    save(pd.DataFrame([under_the_null(20 if quick else 20_000)]), "tails_null", quick)
    save(pd.DataFrame([cost()]), "tails_cost", quick)
    save(many_columns(*((200, 1) if quick else (20_000, 5))), "many_columns", quick)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
