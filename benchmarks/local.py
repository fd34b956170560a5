"""LocalTest's errors, what it finds, and what it and the report's rules cost.

``--data`` is a folder with ``taxis.csv.gz``: seaborn's sample of New York taxi rides.
"""

import resource
from time import process_time
from unittest.mock import patch

import numpy as np
import pandas as pd
from sklearn.datasets import load_digits
from threadpoolctl import threadpool_limits

import sklearn_twosample as ts
from benchmarks.common import parser, save

CUTS = (
    "payment == 'cash' and distance > 2",
    "passengers > 1 and fare <= 8",
    "pickup_borough == 'Queens' and tolls <= 0",
)
IMAGES, DIGITS = load_digits(return_X_y=True)


def plain(rng):
    return *rng.normal(size=(2, 100, 3)), {}


def unequal(rng):
    return rng.normal(size=(20, 3)), rng.normal(size=(180, 3)), {}


def mixed(rng):
    table = pd.DataFrame(
        {
            "kind": rng.choice(list("abcd"), 200),
            "count": rng.choice([0, 1, 2, np.nan], 200),
            "amount": rng.exponential(size=200) * (rng.random(200) < 0.4),
        }
    )
    return table[:100], table[100:], {}


def strata(rng):
    stratum = rng.integers(2, size=200)
    labels = rng.random(200) < 0.25 + 0.5 * stratum
    return rng.normal(size=(200, 3)) + 2 * stratum[:, None], labels, {"strata": stratum}


def clusters(rng):
    groups = np.arange(40).repeat(rng.integers(2, 9, 40))
    Z = rng.normal(size=(40, 3))[groups] + rng.normal(size=(len(groups), 3))
    return Z, groups % 2, {"groups": groups}


def pairs(rng):
    return *(rng.normal(size=(2, 100, 3)) + rng.normal(size=(100, 3))), {"paired": True}


def three_samples(rng):
    return rng.normal(size=(180, 3)), np.arange(3).repeat([30, 60, 90]), {}


def halved_digits(rng):
    return IMAGES, rng.permutation(len(IMAGES)) % 2, {}


def level(repeats):
    nulls = plain, unequal, mixed, strata, clusters, pairs, three_samples, halved_digits
    for number, null in enumerate(nulls):
        count, alarms = max(1, repeats // 4) if null is halved_digits else repeats, []
        for seed in range(count):
            X, Y, design = null(np.random.default_rng([number, seed]))
            test = ts.LocalTest(n_permutations=99, nan_policy="include")
            test.set_params(random_state=seed).fit(X, Y, **design)
            rules = test.regions_["rule"]
            alarms.append((test.row_pvalues_.min() <= 0.05, bool(rules)))
        yield null.__name__.replace("_", " "), count, *np.mean(alarms, axis=0)
    alarms = []
    for seed in range(repeats // 2):
        X, Y = np.random.default_rng([len(nulls), seed]).normal(size=(2, 150, 3))
        X[:50] += 20
        Y[:50] -= 20
        test = ts.LocalTest(n_permutations=99, random_state=seed).fit(X, Y)
        alarms.append(test.row_pvalues_.reshape(2, -1)[:, 50:].min() <= 0.05)
    yield (
        "the unchanged part, where a third has moved",
        len(alarms),
        np.mean(alarms),
        None,
    )


def digits(repeats):
    found = []
    for seed in range(repeats):
        in_y = np.random.default_rng(seed).permutation(len(IMAGES)) % 2 == 1
        kept = in_y | (DIGITS != 8)
        test = ts.LocalTest(random_state=seed).fit(IMAGES[kept], in_y[kept])
        flagged, is_eight = test.row_pvalues_ <= 0.05, DIGITS[kept] == 8
        hits = np.sum(flagged & is_eight)
        found.append((hits / max(1, flagged.sum()), hits / is_eight.sum()))
    for name, values in zip(("precision", "recall"), np.transpose(found), strict=True):
        text = f"{values.mean():.2f} (least {values.min():.2f})"
        yield f"Digits without 8s in one half: mean {name} of {repeats} splits", text


def taxis(folder, repeats):
    rides = pd.read_csv(folder / "taxis.csv.gz", parse_dates=["pickup", "dropoff"])
    for cut in CUTS:
        is_cut, same, close = rides.eval(cut), 0, 0
        for seed in range(repeats):
            in_x = np.random.default_rng(seed).random(len(rides)) < 0.5
            test = ts.LocalTest(nan_policy="include", n_permutations=19)
            test.set_params(random_state=seed).fit(rides[in_x], rides[~in_x & ~is_cut])
            for rule in test.regions_["rule"][:1]:
                is_found = rides.eval(rule.replace(" = ", " == "))
                same += is_found.equals(is_cut)
                close += (is_found & is_cut).sum() >= 0.9 * (is_found | is_cut).sum()
        text = f"{same} of {repeats} ({close} overlap it by 90%)"
        yield f"Taxis: the first rule is {cut.replace('==', '=')}", text


def seconds(estimator, X, Y):
    start = process_time()
    estimator.fit(X, Y)
    return process_time() - start


def shifted(rows, columns):
    X, Y = np.random.default_rng(0).normal(size=(2, rows // 2, columns))
    Y[:, :3] += 0.5
    return X, Y


def costs(quick):
    rows = 2000 if quick else 100_000
    spent = seconds(ts.LocalTest(random_state=0), *shifted(rows, 20))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    yield f"{rows:,} x 20: processor time, peak memory", f"{spent:.0f} s, {peak:.2f} GB"
    shapes = (200, 5), (2000, 7), (600, 200), (10_000, 20)
    for shape in shapes[:1] if quick else shapes:
        arguments, times = (ts.TwoSampleReport(random_state=0), *shifted(*shape)), []
        for _ in range(3):
            with (
                patch("sklearn_twosample._survey.sections.regions_of", return_value=[]),
                patch(
                    "sklearn_twosample._survey.survey.near_copies", return_value=None
                ),
            ):
                without = seconds(*arguments)
            times.append((without, seconds(*arguments)))
        without, whole = np.min(times, axis=0)
        name = "The report on {:,} x {}: time with rules and copies, over that without"
        yield name.format(*shape), f"{whole / without:.2f}"


def main():
    options = parser(__doc__, repeats=1000).parse_args()
    quick = options.quick
    found = [*costs(quick), *digits(1 if quick else 20)]
    if options.data:
        found += taxis(options.data, 1 if quick else 10)
    save(pd.DataFrame(found, columns=["measure", "value"]), "local", quick)
    columns = ["null", "data sets", "any row flagged", "any rule"]
    sizes = pd.DataFrame(level(4 if quick else options.repeats), columns=columns)
    save(sizes.round(3), "local_level", quick)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
