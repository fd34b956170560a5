"""How often a summary says something false, and how often intervals cover.

Each case has a difference of known kind. A sentence is read from the summary's text,
and is false if a million rows of each sample do not bear it out.
"""

import re
import warnings

import numpy as np
import pandas as pd
from scipy import stats
from tqdm import tqdm

import sklearn_twosample as ts
from benchmarks.common import parser, save

ROWS, POPULATION = 400, 10**6
#: Each measure that a summary may quote, by its first word.
SPREADS = {
    "interquartile": stats.iqr,
    "central": lambda values: stats.iqr(values, rng=(5, 95)),
    "mean": lambda values: np.abs(values - np.median(values)).mean(),
}


def normal(rng, n, mean=0.0, deviation=1.0):
    return rng.normal(mean, deviation, n)


def mixed(rng, n, share, other, usual):
    return np.where(rng.random(n) < share, other, usual)


def category(rng, n, chances):
    return rng.choice(len(chances), n, p=chances)


#: The words that name the true kind, and column u of X and of Y.
CASES = {
    "none": (None, normal, normal),
    "shift": ("is shifted", normal, lambda r, n: normal(r, n, 0.5)),
    "shift, skewed": (
        "is shifted",
        lambda r, n: r.gamma(2, size=n),
        lambda r, n: r.gamma(2, size=n) + 0.7,
    ),
    "spread": ("spread than", normal, lambda r, n: normal(r, n, 0, 1.5)),
    "second mode": (
        "second mode",
        normal,
        lambda r, n: mixed(r, n, 0.25, normal(r, n, 5, 0.5), normal(r, n)),
    ),
    "spike": (
        "is exactly",
        lambda r, n: mixed(r, n, 0.2, 0, r.gamma(3, size=n)),
        lambda r, n: mixed(r, n, 0.4, 0, r.gamma(3, size=n)),
    ),
    "counts": (
        "is shifted",
        lambda r, n: r.poisson(2, n),
        lambda r, n: r.poisson(2.8, n),
    ),
    "yes/no": (
        "value is 1",
        lambda r, n: 1 * (r.random(n) < 0.18),
        lambda r, n: 1 * (r.random(n) < 0.39),
    ),
    "category": (
        "value is 0",
        lambda r, n: category(r, n, [0.4, 0.2, 0.2, 0.2]),
        lambda r, n: category(r, n, [0.19, 0.27, 0.27, 0.27]),
    ),
    "missing": (
        "is missing",
        lambda r, n: mixed(r, n, 0.05, np.nan, normal(r, n)),
        lambda r, n: mixed(r, n, 0.2, np.nan, normal(r, n)),
    ),
    "correlation": ("move together", normal, normal),
}


def tables(name, rng, n):
    for draw, sign in zip(CASES[name][1:], (1, -1), strict=True):
        u = draw(rng, n)
        v = normal(rng, n) + sign * u if name == "correlation" else normal(rng, n)
        yield pd.DataFrame(
            {
                "u": pd.Categorical(u) if name == "category" else u,
                "v": v,
                "w": rng.lognormal(size=n),
            }
        )


def is_true(sentence, name, x, y):
    """Of a sentence on a column, whose values in the two populations are given."""
    if found := re.search(
        r"value is (?:exactly )?(\S+) in \D*([\d.]+)% of X against \D*([\d.]+)%",
        sentence,
    ):
        inside = np.isnan if found[1] == "missing" else lambda v: v == float(found[1])
        return (inside(x).mean() - inside(y).mean()) * np.sign(
            float(found[2]) - float(found[3])
        ) > 0.003
    x, y = x[x == x], y[y == y]
    if found := re.search(
        r"([XY]) is over-represented (?:above (\S+) )?(?:up to (\S+) )?", sentence
    ):
        low, high = float(found[2] or "-inf"), float(found[3] or "inf")
        gap = np.mean((low < x) & (x <= high)) - np.mean((low < y) & (y <= high))
        return gap * (1 if found[1] == "X" else -1) > 0.003
    if found := re.search(r"X is shifted (up|down).*\((median|mean)", sentence):
        gap = getattr(np, found[2])(x) - getattr(np, found[2])(y)
        return gap * (1 if found[1] == "up" else -1) > 0.02
    if found := re.search(
        r"X (?:is|has a) (more|less|wider|narrower).*\((\w+)", sentence
    ):
        gap = SPREADS[found[2]](x) - SPREADS[found[2]](y)
        return gap * (1 if found[1] in ("more", "wider") else -1) > 0.02
    if found := re.search(r"Y has a second mode near (\S+),", sentence):
        return name == "second mode" and abs(float(found[1]) - 5) < 1
    return "second mode" not in sentence and "splits" not in sentence


def holds_a_falsehood(text, name, populations):
    column = None
    for sentence in re.split(r"(?<=\.) (?=[A-Z])", text):
        if "move together" in sentence:
            if name != "correlation" or "'u' and 'v'" not in sentence:
                return True
            continue
        column = (re.findall(r"In column '(.)'", sentence) or [column])[0]
        if column and not is_true(sentence, name, *(Z[column] for Z in populations)):
            return True
    return False


def sentences(repeats, population):
    for name, (words, *_) in tqdm(CASES.items()):
        populations = [
            dict(zip(Z, Z.to_numpy(float).T, strict=True))
            for Z in tables(name, np.random.default_rng(0), population)
        ]
        texts = []
        for k in range(repeats):
            kind = ts.EnergyTest if k % 2 and name != "correlation" else ts.OmnibusTest
            test = kind(n_permutations=39, nan_policy="include", random_state=k)
            texts.append(
                " ".join(
                    test.fit(*tables(name, np.random.default_rng([1, k]), ROWS))
                    .summary()
                    .split()
                )
            )
        false = np.mean([holds_a_falsehood(t, name, populations) for t in texts])
        yield {
            "difference": name,
            "hold a false sentence": f"{false:.2f}",
            "name the kind": words and f"{np.mean([words in t for t in texts]):.2f}",
        }


def coverage(repeats):
    """Every column is one normal variable, cut so that its true effect is known."""
    for shift in 0, 0.5:
        for per_group in 1, 8:
            found = []
            for k in range(repeats):
                rng, groups = np.random.default_rng(k), np.arange(ROWS) // per_group
                z = (normal(rng, ROWS)[groups] + normal(rng, ROWS)) / np.sqrt(
                    2
                ) + shift * (groups % 2 - 0.5)
                cuts = {
                    f"{2 * half} categories": pd.Categorical(
                        np.floor(stats.norm.cdf(z) * 2 * half)
                    )
                    for half in (2, 50)
                }
                table = pd.DataFrame({"number": z, "yes/no": z > 0} | cuts)
                design = {"groups": groups} if per_group > 1 else {}
                results = (
                    ts.FeaturewiseTest(n_permutations=1, random_state=k)
                    .fit(table, groups % 2, **design)
                    .results_
                )
                truth = 2 * stats.norm.cdf(shift / 2) - 1
                found.append(
                    (results["effect_low"] <= truth) & (truth <= results["effect_high"])
                )
            rows = "independent" if per_group == 1 else f"in clusters of {per_group}"
            yield {"rows": rows, "true effect": f"{truth:.2f}"} | dict(
                zip(table, np.mean(found, axis=0).round(3), strict=True)
            )


def main():
    options = parser(__doc__, repeats=100).parse_args()
    repeats, quick = 2 if options.quick else options.repeats, options.quick
    warnings.simplefilter("error", UserWarning)
    save(
        pd.DataFrame(sentences(repeats, 10**4 if quick else POPULATION)),
        "sentences",
        quick,
    )
    save(pd.DataFrame(coverage(5 * repeats)), "coverage", quick)


if __name__ == "__main__":
    main()
