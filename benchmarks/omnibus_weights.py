"""Search for the weights of the omnibus test's members, and write them to the package.

Every candidate member is run once on each simulated data set, and its p-values under
all the labellings are kept. Any weights can then be tried without another fit. After
adding a member to ``members.py``, run this again.
"""

import warnings
from importlib.resources import files
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Memory, Parallel, delayed
from scipy.optimize import minimize
from scipy.special import expit, softmax
from tqdm import tqdm

from benchmarks.common import parser
from benchmarks.omnibus_cases import add_options, hard, ready, tuning
from sklearn_twosample._calibration.multiplicity import refined_pvalues
from sklearn_twosample._combined.members import Candidates
from sklearn_twosample._design.resampler import Restrictions
from sklearn_twosample._geometry.meta_features import MetaFeatures
from sklearn_twosample._input.keywords import Keywords
from sklearn_twosample._input.reader import Reader
from sklearn_twosample._parallel import Runner
from sklearn_twosample._statistics.pooled import PooledData

LABELLINGS, ALPHA = 200, 0.05
#: The order statistics of the null that stand for its critical value.
CRITICAL = slice(-12, -8)
#: How sharply a win counts; what a large shortfall costs; and the pull of the
#: coefficients to 0, which keeps the weights from fitting the noise of the cases.
SOFTNESS, SHORTFALL_COST, RIDGE = 0.15, 5.0, 0.1
#: Every member keeps some weight for the alternatives that nobody wrote down.
EVENNESS = 0.01


class Trial(NamedTuple):
    case: str
    family: str
    meta_features: np.ndarray
    #: For each member: 1 / p under each labelling, the observed one first.
    evidence: dict


def trial(case, repeat):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        samples = Reader("include").read(*case.samples(1, repeat), Keywords())
    pooled = PooledData.of(
        samples, repeat, Runner(1, 0), LABELLINGS, bundle=samples.width > 1
    )
    choice = Candidates(pooled, case.metric, None)
    members = {name: make(pooled) for name, make in choice.makers().items()}
    resampler = pooled.resampler(Restrictions())
    batch = resampler.numbered(0, LABELLINGS)
    inverses = 1 / refined_pvalues(
        [
            own.collect(own.draw(batch), resampler, "permutation")
            for own in members.values()
        ]
    )
    return Trial(
        case.name,
        choice.family,
        choice.meta_features.scaled(),
        dict(zip(members, inverses.astype(np.float32), strict=True)),
    )


def trials_of(case, repeats, jobs):
    # The slowest cases get fewer data sets.
    rows = sum(map(len, case.samples(1, 0)))
    count = max(1, repeats // (1 + (rows > 1000) + (rows > 3000)))
    return [
        tuple(found)
        for found in Parallel(jobs)(delayed(trial)(case, k) for k in range(count))
    ]


class Search:
    """Gradient descent on a smooth stand-in for the shortfall from the best member."""

    def __init__(self, trials, names, ridge=RIDGE):
        self.names, self.ridge = names, ridge
        absent = np.zeros(LABELLINGS, np.float32)
        self.evidence = np.array(
            [[t.evidence.get(name, absent) for name in self.names] for t in trials]
        )
        self.has = self.evidence[..., 0] > 0
        self.meta_features = np.array([t.meta_features for t in trials])
        self.case_of, self.cases = pd.factorize(pd.Series([t.case for t in trials]))
        alone = [self.by_case(own >= 1 / ALPHA) for own in self.evidence[..., 0].T]
        self.best, self.best_member = np.max(alone, axis=0), np.argmax(alone, axis=0)

    def by_case(self, values):
        return np.bincount(self.case_of, values) / np.bincount(self.case_of)

    def combined(self, coefficients):
        logits = self.meta_features @ coefficients.reshape(len(self.names), -1).T
        weights = softmax(np.where(self.has, logits, -np.inf), axis=1)
        return weights, np.einsum(
            "tm,tmb->tb", weights.astype(np.float32), self.evidence
        )

    def loss(self, coefficients):
        weights, total = self.combined(coefficients)
        near = 1 + np.argsort(total[:, 1:], axis=1)[:, CRITICAL]
        at_bar = np.take_along_axis(self.evidence, near[:, None], 2).mean(axis=2)
        observed, bar = weights * self.evidence[..., 0], weights * at_bar
        wins = expit(np.log(observed.sum(axis=1) / bar.sum(axis=1)) / SOFTNESS)
        shortfall = self.best - self.by_case(wins)
        excess = np.maximum(shortfall, 0)
        slope = -((1 + 2 * SHORTFALL_COST * excess) / np.bincount(self.case_of))[
            self.case_of
        ]
        by_logit = observed / observed.sum(axis=1, keepdims=True) - bar / bar.sum(
            axis=1, keepdims=True
        )
        by_logit *= (slope * wins * (1 - wins) / SOFTNESS)[:, None]
        evenness = EVENNESS * len(self.cases) / len(weights)
        even = self.has / self.has.sum(axis=1, keepdims=True)
        by_logit += evenness * (weights - even)
        slopes = coefficients.reshape(len(self.names), -1) * (
            np.arange(self.meta_features.shape[1]) > 0
        )
        value = np.sum(shortfall + SHORTFALL_COST * excess**2) + self.ridge * np.sum(
            slopes**2
        )
        value -= evenness * np.sum(even * np.log(weights + ~self.has))
        return value, (
            by_logit.T @ self.meta_features + 2 * self.ridge * slopes
        ).ravel()

    def solve(self):
        start = np.zeros(len(self.names) * self.meta_features.shape[1])
        return minimize(
            self.loss, start, jac=True, method="L-BFGS-B", options={"maxfun": 50}
        ).x

    def power(self, coefficients):
        total = self.combined(coefficients)[1]
        return self.by_case(np.mean(total >= total[:, :1], axis=1) <= ALPHA)


def members_of(trials):
    return list(dict.fromkeys(name for t in trials for name in t.evidence))


def tuned(trials):
    search = Search(trials, names := members_of(trials))
    power = search.power(found := search.solve())
    report = pd.DataFrame(
        {
            "power": power,
            "best": search.best,
            "member": np.take(names, search.best_member),
        },
        search.cases,
    )
    print(report.iloc[np.argsort(power - search.best)[:12]].round(2).to_string())
    print(
        f"Mean power {power.mean():.3f}; of the best member, {search.best.mean():.3f}."
    )
    return pd.DataFrame(
        found.reshape(len(names), -1), names, ["constant", *MetaFeatures._fields]
    )


def cross_validated(trials, ridge, folds=3):
    """The shortfalls on cases that were left out of the tuning."""
    fold_of = pd.factorize(pd.Series([t.case for t in trials]))[0] % folds
    shortfalls = []
    for fold in range(folds):
        known, unseen = (
            Search(
                [t for t, own in zip(trials, chosen, strict=True) if own],
                members_of(trials),
                ridge,
            )
            for chosen in (fold_of != fold, fold_of == fold)
        )
        shortfalls.extend(unseen.best - unseen.power(known.solve()))
    return (
        pd.Series(shortfalls).describe([0.9])[["mean", "90%", "max"]].round(3).to_dict()
    )


def main():
    options = add_options(parser(__doc__, repeats=60))
    options.add_argument("--cache", help="a folder that keeps the trials between runs")
    options.add_argument(
        "--ridges",
        type=float,
        nargs="+",
        help="only compare these, by cross-validation",
    )
    options = options.parse_args()
    cases = ready("tuning", tuning.cases(options.data, options.embeddings))
    cases += ready("hard", hard.half(0))
    run = Memory(options.cache, verbose=0).cache(
        lambda name, repeats: trials_of(by_name[name], repeats, options.jobs)
    )
    by_name = {case.name: case for case in cases[:: 9 if options.quick else 1]}
    trials = [
        Trial(*t)
        for name in tqdm(by_name)
        for t in run(name, 2 if options.quick else options.repeats)
    ]
    families = {
        f: [t for t in trials if t.family == f]
        for f in dict.fromkeys(t.family for t in trials)
    }
    if options.ridges:
        for (family, own), ridge in product(families.items(), options.ridges):
            print(family, ridge, cross_validated(own, ridge))
        return
    table = pd.concat(
        {f: tuned(own) for f, own in families.items()}, names=["family", "member"]
    ).round(2)
    print(table.to_string())
    if not options.quick:
        table.to_csv(files("sklearn_twosample._combined") / "weights.csv")


if __name__ == "__main__":
    main()
