"""OmnibusTest's power against that of the best single test, case by case.

The single tests run as the members of one OmnibusTest, which shares their geometry
and labellings, and gives each the p-value that it has alone.
"""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

import sklearn_twosample as ts
from benchmarks import mmd_fuse
from benchmarks.common import RESULTS, parser, save
from benchmarks.omnibus_cases import add_options, hard, judging, ready, tuning

ALPHA, PERMUTATIONS = 0.05, 399
MOST_ROWS_FOR_BALLS = 600


def single_tests(X, Y, metric):
    width, smaller = X.shape[1], min(len(X), len(Y))
    tests = {
        "energy": ts.EnergyTest(),
        "Biswas-Ghosh": ts.BiswasGhoshTest(),
        "Aslan-Zech": ts.AslanZechTest(),
        "MMD": ts.MMDTest(),
        "runs": ts.HamiltonianRunTest(),
        "Friedman-Rafsky": ts.FriedmanRafskyTest(),
        "edge count": ts.EdgeCountTest(),
        "neighbours": ts.NearestNeighborTest(),
        "Mondal": ts.NearestNeighborTest(statistic="mondal"),
    }
    if len(X) + len(Y) <= MOST_ROWS_FOR_BALLS:
        tests |= {"ball": ts.BallDivergenceTest(), "Hall-Tajvidi": ts.HallTajvidiTest()}
    if metric != "euclidean":
        return tests
    tests |= {"marginal CvM": ts.MarginalCvMTest(), "featurewise": ts.FeaturewiseTest()}
    if width < smaller and width <= 10 and isinstance(X, np.ndarray):
        tests["AUGUST"] = ts.AugustTest()
    if width == 1:
        ecdf = "ks", "weighted_ks", "kuiper", "cvm", "ad", "wasserstein", "dts"
        tests |= {name: ts.ECDFTest(name) for name in ecdf}
        rank = "lepage", "cucconi", "mann_whitney", "chi2"
        tests |= {name: ts.RankTest(name) for name in rank}
    return tests


def fitted(tests, X, Y, metric, seed, n_permutations=PERMUTATIONS):
    test = ts.OmnibusTest(
        tests,
        metric=metric,
        n_permutations=n_permutations,
        nan_policy="include",
        random_state=seed,
    )
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return test.fit(X, Y)


def single_pvalues(X, Y, metric, seed, n_permutations=PERMUTATIONS):
    tests = single_tests(X, Y, metric)
    together = fitted(list(tests.values()), X, Y, metric, seed, n_permutations)
    return dict(zip(tests, together.results_["pvalue"], strict=True))


def pvalues(case, repeat, rivals):
    X, Y = case.samples(2, repeat)
    found = {"omnibus": fitted(None, X, Y, case.metric, repeat).pvalue_}
    if rivals == "all":
        found |= single_pvalues(X, Y, case.metric, repeat)
    if rivals and case.metric == "euclidean" and isinstance(X, np.ndarray):
        found["MMD-FUSE"] = mmd_fuse.mmd_fuse(
            X, Y, np.random.default_rng(repeat), PERMUTATIONS
        )
    return found


def powers(cases, rivals, repeats, jobs):
    rows = []
    for case in tqdm(cases):
        found = Parallel(jobs)(
            delayed(pvalues)(case, k, rivals) for k in range(repeats)
        )
        rows.append(
            {"alternative": case.name}
            | (pd.DataFrame(found) <= ALPHA).mean().round(3).to_dict()
        )
    return pd.DataFrame(rows)


def with_stored_rivals(table, which):
    """A case that was not run again keeps its stored row."""
    stored = pd.read_csv(RESULTS / f"omnibus_{which}.csv", index_col=0)
    stored.update(table.set_index("alternative"))
    return stored.drop(columns=["best test", "best"], errors="ignore").reset_index()


def main():
    options = add_options(parser(__doc__, repeats=200))
    options.add_argument(
        "--cases", choices=["judging", "hard", "mmd_fuse", "small"], default="judging"
    )
    options.add_argument(
        "--keep-rivals", action="store_true", help="run only the omnibus test again"
    )
    options = options.parse_args()
    which, run = options.cases, (1 if options.quick else options.repeats, options.jobs)
    cases, rivals = {
        "judging": (
            ready("judging", judging.cases(options.data, options.embeddings)),
            "all",
        ),
        "hard": (ready("hard", hard.half(1)), "all"),
        "mmd_fuse": (ready("tuning", mmd_fuse.tasks()), "MMD-FUSE"),
        "small": (ready("tuning", tuning.small_samples(options.data)), None),
    }[which]
    if options.keep_rivals:
        table = with_stored_rivals(powers(cases, None, *run), which)
    else:
        table = powers(cases, rivals, *run)
    if which == "mmd_fuse":
        table["MMD-FUSE, published"] = list(mmd_fuse.PUBLISHED.values())
    if rivals == "all":
        singles = table.drop(columns=["alternative", "omnibus"])
        table.insert(1, "best test", singles.idxmax(axis=1))
        table.insert(2, "best", singles.max(axis=1))
        shortfall = table.best - table.omnibus
        print(
            f"Shortfall: mean {shortfall.mean():.3f}, greatest {shortfall.max():.3f}."
        )
    save(table, f"omnibus_{options.cases}", options.quick)
    print("Mean power, over the cases that each test ran on:")
    print(table.select_dtypes(float).mean().sort_values().round(3).to_string())


if __name__ == "__main__":
    main()
