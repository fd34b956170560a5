"""How often a summary says something false, and how often intervals cover.

Each case has a difference of known kind. A sentence is read from the summary's text,
and is false if a million rows of each sample do not bear it out.
"""

import re
import warnings
from collections import Counter

import numpy as np
import pandas as pd
from scipy import stats
from tqdm import tqdm

import sklearn_twosample as ts
from benchmarks.common import parser, save

ROWS, FEW_ROWS, MANY_ROWS, POPULATION = 400, 30, 10_000, 10**6
MIN_EFFECT = 0.05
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


def outliers(rng, n):
    return normal(rng, n) * mixed(rng, n, 0.01, 1000, 1)


def sparse(rng, n):
    return mixed(rng, n, 0.01, rng.lognormal(size=n), 0)


def sentinel(share, value=-999):
    return lambda rng, n: mixed(rng, n, share, value, normal(rng, n))


def revenue(factor):
    return lambda rng, n: mixed(rng, n, 0.05, factor * rng.lognormal(3.5, 1, n), 0)


def in_clusters(rng, n):
    """Whole clusters of 20 rows hold the sentinel."""
    return np.where(np.repeat(rng.random(n // 20) < 0.005, 20), -999, normal(rng, n))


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
        "share of rows above 0 differs",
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
    "none, outliers": (None, outliers, outliers),
    "none, sparse": (None, sparse, sparse),
    "shift, outliers": ("is shifted", outliers, lambda r, n: outliers(r, n) + 0.5),
    "infinity": ("is infinity", normal, sentinel(0.2, np.inf)),
}
#: These are also run on few rows.
SMALL = "none", "shift", "spread", "yes/no", "correlation", "none, outliers"
#: For the verdicts, on many rows. In none is a true effect much above MIN_EFFECT.
SLIGHT = {
    "none": CASES["none"],
    "none, sentinel in clusters": (None, in_clusters, in_clusters),
    "shift, effect 0.01": (None, normal, lambda r, n: normal(r, n, 0.025)),
    "shift, effect 0.05": (None, normal, lambda r, n: normal(r, n, 0.1255)),
    "sentinel in 1%": ("exactly -999", normal, sentinel(0.01)),
    "sentinel in 0.1%": ("exactly -999", normal, sentinel(0.001)),
    "new category in 1%": (
        "value is 3",
        lambda r, n: category(r, n, [1 / 3] * 3),
        lambda r, n: category(r, n, [0.33] * 3 + [0.01]),
    ),
    "outliers in 1%": ("over-represented", normal, outliers),
    "revenue doubles": ("over-represented", revenue(1), revenue(2)),
}
DESIGNS = {
    "pairs": lambda rng, n: {"paired": True},
    "strata": lambda rng, n: {"strata": rng.integers(5, size=2 * n)},
    "weights": lambda rng, n: {"weights": rng.uniform(0.5, 2, 2 * n)},
    "groups": lambda rng, n: {"groups": np.arange(2 * n) // 20},
}
#: Each kind of sentence, by words that only it has.
KINDS = {
    "a value's share": "value is",
    "a range's share": "over-represented",
    "shift": "is shifted|of the comparisons",
    "spread": "spread than|middle than",
    "second mode": "second mode",
    "correlation": "move together",
    "artefact": "splits",
    "opposite shifts": "of the strata",
    "negligible": "^negligible",
}


def tables(name, rng, n):
    for draw, sign in zip((CASES | SLIGHT)[name][1:], (1, -1), strict=True):
        u = draw(rng, n)
        v = normal(rng, n) + sign * u if name == "correlation" else normal(rng, n)
        yield pd.DataFrame(
            {
                "u": pd.Categorical(u) if "category" in name else u,
                "v": sparse(rng, n) if "sparse" in name else v,
                "w": rng.lognormal(size=n),
            }
        )


def exceeds(inside, other, rows_per_unit=1):
    """Whether a population's share is the larger, beyond the error of simulating it."""
    own, others = inside.mean(), other.mean()
    return own - others > 3 * np.sqrt(rows_per_unit * (own + others) / len(inside))


def is_true(sentence, name, x, y):
    """Of a sentence on a column, whose values in the two populations are given."""
    unit = 20 if "clusters" in name else 1
    if sentence == "negligible":
        # Ten rows are too few to be sure to show, and the verdict does not promise it.
        is_slight = SLIGHT[name][0] is None or name == "sentinel in 0.1%"
        return is_slight and name != "shift, effect 0.05"
    if found := re.search(
        r"value is (?:exactly )?(\S+) in \D*([\d.]+)% of X against \D*([\d.]+)%",
        sentence,
    ):
        inside = np.isnan if found[1] == "missing" else lambda v: v == float(found[1])
        way = 1 if float(found[2]) > float(found[3]) else -1
        return exceeds(*[inside(x), inside(y)][::way], unit)
    x, y = x[np.isfinite(x)], y[np.isfinite(y)]
    if found := re.search(
        r"([XY]) is over-represented (?:above (\S+) )?(?:up to (\S+) )?", sentence
    ):
        low, high = float(found[2] or "-inf"), float(found[3] or "inf")
        both = [(low < v) & (v <= high) for v in (x, y)]
        return exceeds(*both[:: 1 if found[1] == "X" else -1], unit)
    if found := re.search(r"X is (above|below) Y in \S+ of the comparisons", sentence):
        return exceeds(*[x > y, x < y][:: 1 if found[1] == "above" else -1])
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
    return not any(re.search(words, sentence) for words in KINDS.values())


def false_kinds(text, verdict, name, populations):
    """The kinds of sentence that this summary has false. The verdict is column u's."""
    column, false = None, set()
    for sentence in [*re.split(r"(?<=\.) (?=[A-Z])", text), verdict]:
        column = (re.findall(r"(?:In c|^C)olumn '(.)'", sentence) or [column])[0]
        column = "u" if sentence == verdict else column
        if "move together" in sentence:
            holds = name == "correlation" and "'u' and 'v'" in sentence
        else:
            holds = not column or is_true(
                sentence, name, *(Z[column] for Z in populations)
            )
        if not holds:
            false |= {k for k, words in KINDS.items() if re.search(words, sentence)}
    return false


def fitted(name, rows, design, seed):
    rng = np.random.default_rng([1, seed])
    X, Y = tables(name, rng, rows)
    shared = {"n_permutations": 39, "nan_policy": "include", "random_state": seed}
    if rows == MANY_ROWS:
        test = ts.FeaturewiseTest(min_effect=MIN_EFFECT, **shared)
        keywords = DESIGNS[design](rng, rows) if design else {}
        return test.fit(X[["u"]], Y[["u"]], **keywords)
    if name == "infinity":
        return ts.FeaturewiseTest(**shared).fit(X, Y)
    kind = ts.EnergyTest if seed % 2 and name != "correlation" else ts.OmnibusTest
    return kind(**shared).fit(X, Y)


def sentences(repeats, population):
    """For each setting, the share of its fits in which each kind is false."""
    settings = [(name, ROWS, "") for name in CASES]
    settings += [(name, FEW_ROWS, "") for name in SMALL]
    settings += [(n, MANY_ROWS, "groups" * ("clusters" in n)) for n in SLIGHT]
    settings += [("sentinel in 1%", MANY_ROWS, design) for design in DESIGNS]
    for name, rows, design in tqdm(settings):
        populations = [
            dict(zip(Z, Z.to_numpy(float).T, strict=True))
            for Z in tables(name, np.random.default_rng(0), population)
        ]
        words, counts = (CASES | SLIGHT)[name][0], Counter()
        for seed in range(repeats):
            test = fitted(name, rows, design, seed)
            text = " ".join(test.summary().split())
            verdict = test.results_["verdict"][0] if rows == MANY_ROWS else ""
            false = false_kinds(text, verdict, name, populations)
            counts.update(false)
            counts["any"] += bool(false - {"negligible"})
            counts["named"] += bool(words) and words in text
            counts["called"] += verdict == "negligible"
        shares = {
            key: counts[key] / repeats for key in (*KINDS, "any", "named", "called")
        }
        yield {
            "difference": ", ".join(filter(None, [name, design])),
            "rows": rows,
            "hold a false sentence": f"{shares['any']:.2f}",
            "name the kind": words and f"{shares['named']:.2f}",
            "called negligible": f"{shares['called']:.2f}",
        } | {kind: shares[kind] for kind in KINDS}


def worst_settings(table):
    for kind in KINDS:
        worst = table.loc[table[kind].idxmax()]
        setting = f"{worst['difference']} ({worst['rows']:,} rows)"
        yield {
            "kind of sentence": kind,
            "false in at most": f"{worst[kind]:.2f}",
            "for": setting if worst[kind] else "",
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
    table = pd.DataFrame(sentences(repeats, 10**4 if quick else POPULATION))
    shown, is_slight = table.drop(columns=list(KINDS)), table["rows"] == MANY_ROWS
    save(shown[~is_slight].drop(columns="called negligible"), "sentences", quick)
    save(shown[is_slight].drop(columns="rows"), "verdicts", quick)
    save(pd.DataFrame(worst_settings(table)), "sentence_kinds", quick)
    save(pd.DataFrame(coverage(5 * repeats)), "coverage", quick)


if __name__ == "__main__":
    main()
