"""Size, power and coverage with covariates, beside least squares."""

import warnings
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import sklearn_twosample as ts
from benchmarks.common import parser, save
from benchmarks.covariate_studies import LAYOUTS, OUTCOMES, study

TESTS = {
    "energy": ts.EnergyTest,
    "omnibus": ts.OmnibusTest,
    "featurewise": ts.FeaturewiseTest,
}
#: The first three studies have no design but the covariates, and only two outcomes.
CELLS = [
    *product(list(LAYOUTS)[:3], OUTCOMES[:2]),
    *product(list(LAYOUTS)[3:], OUTCOMES),
]
#: Effects are this many of least squares' standard errors, for a power near 0.8.
STANDARD_ERRORS = 2.9


def least_squares(layout, values):
    """The label's slope, its error and degrees of freedom, with linear terms.

    Whole clusters are taken by their means. Otherwise blocks have fixed effects, and
    the error is a sandwich over the clusters or the rows.
    """
    table = layout.covariates.select_dtypes("number").assign(
        label=layout.treated * 1.0, value=values
    )
    is_of_means = layout.clusters is not None and layout.blocks is None
    if is_of_means:
        table = table.groupby(layout.clusters).mean()
    blocks = np.zeros(len(table)) if layout.blocks is None else layout.blocks
    table = (table - table.groupby(blocks).transform("mean")).to_numpy()
    terms, values = table[:, :-1], table[:, -1]
    weights = np.linalg.pinv(terms)
    residuals = values - terms @ (weights @ values)
    slope, weights = weights[-1] @ values, weights[-1]
    df = len(values) - terms.shape[1] - len(np.unique(blocks))
    if is_of_means:
        return slope, np.sqrt(residuals @ residuals / df * (weights @ weights)), df
    if layout.clusters is None:
        variance = np.sum((weights * residuals) ** 2) * len(values) / df
        return slope, np.sqrt(variance), df
    sums = np.bincount(layout.clusters, weights * residuals)
    return slope, np.sqrt(sums @ sums * len(sums) / (len(sums) - 1)), len(sums) - 1


def effect_for(layout_name, outcome):
    """The effect at which least squares has a power near 0.8."""
    effect = 0.5
    for _ in range(3):
        drawn = [study(layout_name, outcome, effect, 10**6 + k) for k in range(40)]
        errors = [least_squares(layout, values)[1] for layout, values, _ in drawn]
        ratio = np.median([each[2] for each in drawn] / np.array(errors))
        effect *= STANDARD_ERRORS / ratio
    return effect


def trial(layout_name, outcome, effect, seed):
    """Whether each test rejects, and whether the interval of the means covers."""
    layout, values, truth = study(layout_name, outcome, effect, seed)
    design = layout.design | {"covariates": layout.covariates}
    try:
        fits = {
            name: kind(n_permutations=199, random_state=seed).fit(
                values[:, None], layout.treated, **design
            )
            for name, kind in TESTS.items()
        }
    except ValueError as refusal:
        # One time in 150, a covariate parts 6 clusters from the other 6 by chance.
        if "do not overlap" not in str(refusal):
            raise
        return {}
    outcomes = {name: fit.pvalue_ <= 0.05 for name, fit in fits.items()}
    slope, error, df = least_squares(layout, values)
    outcomes["least squares"] = abs(slope) > stats.t.isf(0.025, df) * error
    results = fits["featurewise"].results_
    low, high = results["mean_difference_low"][0], results["mean_difference_high"][0]
    return outcomes | {"coverage": low <= -truth <= high}


def rates(layout_name, outcome, has_effect, repeats):
    warnings.simplefilter("ignore")
    effect = effect_for(layout_name, outcome) if has_effect and repeats > 1 else 0
    trials = [trial(layout_name, outcome, effect, seed) for seed in range(repeats)]
    cell = {"study": layout_name, "outcome": outcome}
    return cell | pd.DataFrame(trials, dtype=float).mean().round(3).to_dict()


def main():
    options = parser(__doc__, repeats=1000).parse_args()
    for name, has_effect in ("covariates_size", False), ("covariates_power", True):
        repeats = options.repeats // 5 if has_effect else options.repeats
        repeats = 1 if options.quick else repeats
        rows = Parallel(options.jobs)(
            delayed(rates)(layout_name, outcome, has_effect, repeats)
            for layout_name, outcome in CELLS
        )
        save(pd.DataFrame(rows), name, options.quick)


if __name__ == "__main__":
    main()
