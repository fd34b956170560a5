"""More alternatives for tuning: one of each kind, and many plain shifts."""

from functools import partial

import numpy as np
from scipy import stats

from benchmarks.common import real_samples
from benchmarks.mmd_fuse import bumps
from benchmarks.omnibus_cases.embeddings import topics
from benchmarks.omnibus_cases.families import (
    blobs,
    both,
    classes,
    cluster,
    communities,
    copula,
    counts,
    dependence,
    diluted,
    elliptical,
    independent,
    overdispersed,
    ripples,
    scale,
    shape,
    shift,
    sized,
    table,
    tighter,
    transformed,
    unlike_units,
)
from benchmarks.omnibus_cases.hard import spot, wider


def cases(folder, embeddings):
    return one_of_each(folder, embeddings) | plain_shifts() | robust()


def robust():
    """Heavy tails in both samples; and spots and clusters seen by distances alone."""
    shifts = [(30, 2), (60, 2.5), (120, 1.2), (150, 3), (90, 1.7), (200, 1)]
    scales = [(80, 1, 2), (60, 6, 3), (80, 16, 3), (40, 20, 2), (35, 50, 5), (50, 9, 5)]
    found = {
        f"shift, t{df}, {2 * size} rows, 1": (
            shift(independent(size, 1, stats.t(df))),
            5 / size**0.5,
        )
        for size, df in shifts
    }
    for size, width, df in scales:
        draw = scale(elliptical(size, width, df=df))
        found[f"scale, t{df}, {2 * size} rows, {width}"] = draw, 0.33
    return found | {
        "Manhattan, scale, t3": (scale(elliptical(40, 15, df=3)), 0.3, "manhattan"),
        "Manhattan, spot": (spot(independent(70, 4), 0.2), 0.17, "manhattan"),
        "Chebyshev, spot": (spot(independent(100, 12), 0.3), 0.11, "chebyshev"),
        "Manhattan, one of 3 wider": (*wider(independent(70, 6), 3, 9), "manhattan"),
        "Chebyshev, one of 4 wider": (*wider(independent(90, 3), 4, 12), "chebyshev"),
    }


def plain_shifts():
    """The commonest difference of all, in the few columns where it has most rivals."""
    normal = [
        (10, 2),
        (25, 2),
        (60, 2),
        (200, 2),
        (20, 3),
        (100, 3),
        (400, 3),
        (60, 4),
        (200, 5),
        (60, 10),
    ]
    return {
        f"shift, {2 * size} rows, {width}": (
            shift(independent(size, width)),
            3.9 / size**0.5 / width**0.35,
        )
        for size, width in normal
    } | {
        "shift, correlated, 3": (shift(elliptical(50, 3, correlation=0.6)), 0.3),
        "shift, t5, 2": (shift(elliptical(40, 2, df=5)), 0.5),
        "shift, log-normal, 3": (transformed(np.exp, shift(independent(45, 3))), 0.4),
        "one feature shifts, 2": (shift(independent(80, 2), 1), 0.45),
        "one feature shifts, 5": (shift(independent(50, 5), 1), 0.65),
    }


def one_of_each(folder, embeddings):
    file = partial(real_samples, folder)
    return {
        "shift, t5, 1": (shift(independent(45, 1, stats.t(5))), 0.65),
        "scale, logistic, 1 to 20, 1": (
            scale(independent((20, 400), 1, stats.logistic())),
            0.55,
        ),
        "shift and scale, Gumbel, 1": (
            both(independent(35, 1, stats.gumbel_r()), 0.6),
            0.6,
        ),
        "near second mode, 1": (cluster(90, 1, mean=2, deviation=0.3), 0.16),
        "ripples, four, 1": (ripples(200, 4), 0.6),
        "overdispersed counts near 8, 1": (overdispersed(80, 1, 8), 0.13),
        "shift, logistic, 24 rows, 6": (
            shift(independent(12, 6, stats.logistic())),
            1.1,
        ),
        "shift, t3, 1 to 20, 15": (shift(elliptical((12, 240), 15, df=3)), 0.45),
        "shift, spherical t1.2, 300": (shift(elliptical(20, 300, df=1.2)), 0.2),
        "shift, 1,100 rows, 12": (shift(independent(550, 12)), 0.07),
        "two features shift, 150": (shift(independent(35, 150), 2), 0.85),
        "scale, t6, 25": (scale(elliptical(35, 25, df=6)), 0.2),
        "scale both ways, 10": (scale(independent(60, 10), signs=(1, -1)), 0.27),
        "serial correlation, 25": (dependence(45, 25), 0.45),
        "copula, 3": (copula(70, 3), 0.8),
        "skew, 6": (shape(70, 6, stats.pearson3), 1.5),
        "outliers, 8": (cluster(70, 8, deviation=4), 0.08),
        "unlike units, shift and scale, 8": (
            unlike_units(both(independent(40, 8), 0.4)),
            0.3,
        ),
        "blobs, 4 x 4": (blobs(180, 4), 0.8),
        "bumps, 2": (sized(partial(bumps, width=2), 1.0), 230),
        "tighter, 60": (tighter(18, 60, 2), 0.15),
        "counts, 25": (counts(35, 25, 1), 0.2),
        "table, shares": (table((60, 140), "share", 15), 0.9),
        "table, gaps, 100 towns": (table(150, "gaps", 100), 0.12),
        "table, shift, 1 to 20": (table((20, 400), "shift", 25), 0.75),
        "Bray-Curtis, 150 species": (communities((15, 30), 150), 0.7, "braycurtis"),
        "Manhattan, shift and scale": (
            both(independent(30, 15), 0.4),
            0.25,
            "manhattan",
        ),
        "Canberra, counts": (counts(30, 40, 3), 0.13, "canberra"),
        "digits 5 and 6, diluted": (diluted(classes("digits", 5, 6), 50), 0.2),
        "control chart, falling, diluted": (
            diluted(file("synthetic_control", "decreasing", "downward_shift"), 30),
            0.34,
        ),
        "embeddings, NumPy and pandas": (embeddings and topics("numpy", "pandas"), 150),
        "cosine, embeddings, pandas and scikit-learn": (
            embeddings and topics("pandas", "sklearn"),
            150,
            "cosine",
        ),
    }
