"""OmnibusTest's power against that of the best single test, alternative by alternative.

The single tests run as the members of one OmnibusTest, which shares their geometry
and labellings, and gives each the p-value that it has alone.
"""

import warnings
from zlib import crc32

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.ensemble import RandomForestClassifier
from tqdm import tqdm

import sklearn_twosample as ts
from benchmarks import alternatives
from benchmarks.common import parser, save

ALPHA = 0.05
#: These two take most of the time, and get this share of the repeats.
SLOW = {
    "cross-match": ts.CrossMatchTest(),
    "classifier": ts.ClassifierTest(RandomForestClassifier(25, min_samples_leaf=0.02)),
}
SLOW_SHARE = 0.1


def single_tests(width, smaller):
    tests = {
        "energy": ts.EnergyTest(),
        "Biswas-Ghosh": ts.BiswasGhoshTest(),
        "Aslan-Zech": ts.AslanZechTest(),
        "MMD": ts.MMDTest(),
        "marginal CvM": ts.MarginalCvMTest(),
        "featurewise": ts.FeaturewiseTest(),
        "ball": ts.BallDivergenceTest(),
        "Hall-Tajvidi": ts.HallTajvidiTest(),
        "runs": ts.HamiltonianRunTest(),
        "Friedman-Rafsky": ts.FriedmanRafskyTest(),
        "edge count": ts.EdgeCountTest(),
        "neighbours": ts.NearestNeighborTest(),
        "Mondal": ts.NearestNeighborTest(statistic="mondal"),
    }
    if width < smaller and width <= 10:
        tests["AUGUST"] = ts.AugustTest()
    if width == 1:
        ecdf = "ks", "weighted_ks", "kuiper", "cvm", "ad", "wasserstein", "dts"
        tests |= {name: ts.ECDFTest(name) for name in ecdf}
        rank = "lepage", "cucconi", "mann_whitney", "chi2"
        tests |= {name: ts.RankTest(name) for name in rank}
    return tests


def pvalues(name, draw, strength, repeat, with_slow):
    # A stream that the choice of members never saw.
    X, Y = draw(strength, np.random.default_rng([2, crc32(name.encode()), repeat]))
    singles = single_tests(X.shape[1], min(len(X), len(Y)))
    options = {"method": "permutation", "random_state": repeat}
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        together = ts.OmnibusTest(list(singles.values()), **options).fit(X, Y)
        alone = {"omnibus": ts.OmnibusTest()} | (SLOW if with_slow else {})
        found = {
            key: test.set_params(**options).fit(X, Y).pvalue_
            for key, test in alone.items()
        }
    return found | dict(zip(singles, together.results_["pvalue"], strict=True))


def main():
    options = parser(__doc__, repeats=300)
    options.add_argument("--half", choices=["judging", "choosing"], default="judging")
    options = options.parse_args()
    repeats = 1 if options.quick else options.repeats
    chosen = getattr(alternatives, f"for_{options.half}")(options.data)
    rows = []
    for name, (draw, strength) in tqdm(chosen.items()):
        if draw is None:
            continue
        found = pd.DataFrame(
            Parallel(options.jobs)(
                delayed(pvalues)(name, draw, strength, k, k < SLOW_SHARE * repeats)
                for k in range(repeats)
            )
        )
        power = ((found <= ALPHA).sum() / found.count()).round(3)
        singles = power.drop("omnibus")
        best = {"best test": singles.idxmax(), "best": singles.max()}
        rows.append({"alternative": name} | best | power.to_dict())
    table = pd.DataFrame(rows)
    save(table, f"omnibus_{options.half}", options.quick)
    shortfall = table.best - table.omnibus
    print(f"Shortfall: mean {shortfall.mean():.3f}, greatest {shortfall.max():.3f}.")
    print("Mean power of the tests that ran on every alternative:")
    print(
        table.select_dtypes(float)
        .dropna(axis=1)
        .mean()
        .sort_values()
        .round(3)
        .to_string()
    )


if __name__ == "__main__":
    main()
