"""The alternatives on which the omnibus test's weights are tuned."""

from functools import partial

import numpy as np
from scipy import stats

from benchmarks.common import real_samples
from benchmarks.mmd_fuse import bumps, mixture, tasks
from benchmarks.omnibus_cases import varied
from benchmarks.omnibus_cases.embeddings import topics
from benchmarks.omnibus_cases.families import (
    UNIFORM,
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
    modes,
    overdispersed,
    real,
    ring,
    ripples,
    rotated,
    scale,
    shape,
    shift,
    sized,
    table,
    tails,
    tighter,
    transformed,
    unlike_units,
)


def cases(folder, embeddings):
    fixed = classical(folder) | small_samples(folder) | tasks()
    return fixed | by_staircase(folder, embeddings)


def by_staircase(folder, embeddings):
    """Those whose strengths are only first guesses."""
    return wider(embeddings) | varied.cases(folder, embeddings)


def classical(folder):
    file = partial(real_samples, folder)
    return {
        "shift, normal, 1": (shift(independent(50, 1)), 0.54),
        "shift, Cauchy, 1": (shift(independent(60, 1, stats.cauchy())), 0.8),
        "scale, Laplace, 1": (scale(independent(80, 1, stats.laplace())), 0.44),
        "shift and scale, unequal sizes, 1": (
            both(independent((20, 150), 1), 0.7),
            0.66,
        ),
        "skew, 1": (shape(120, 1, stats.pearson3), 1.3),
        "two modes, 1": (modes(120, 1), 1.9),
        "heavy tails, 1": (tails(100, 1), 0.54),
        "outliers, 1": (cluster(150, 1, mean=5), 0.048),
        "spike, 1": (cluster(150, 1, base="uniform", mean=0.3, deviation=0.02), 0.17),
        "counts, 1": (counts(80, 1, 2), 0.29),
        "wine ash, 1": (real(classes("wine", 1, 2, (2,))), 17),
        "shift, normal, 5": (shift(independent(50, 5)), 0.31),
        "shift, correlated, 500": (shift(elliptical(20, 500, correlation=0.5)), 0.14),
        "shift, t2, 30": (shift(elliptical(30, 30, df=2)), 0.3),
        "scale, normal, 2": (scale(independent(80, 2)), 0.21),
        "scale, t3, 200": (scale(elliptical(30, 200, df=3)), 0.32),
        "scale both ways, 20": (scale(independent(50, 20), signs=(1, -1)), 0.31),
        "shift and scale, unequal sizes, 50": (
            both(independent((15, 100), 50), 0.3),
            0.19,
        ),
        "skew, 10": (shape(60, 10, stats.pearson3), 1.6),
        "correlation, 2": (dependence(100, 2), 0.63),
        "serial correlation, 60": (dependence(30, 60), 0.6),
        "copula, 4": (copula(60, 4), 0.73),
        "two modes, 3": (modes(100, 3), 2.9),
        "ring, 2": (ring(80), 0.42),
        "one feature shifts, 100": (shift(independent(40, 100), 1), 0.96),
        "two features spread, 30": (scale(independent(60, 30), 2), 0.55),
        "heavy tails, 10": (tails(50, 10), 0.38),
        "outliers, 5": (cluster(100, 5, deviation=5), 0.061),
        "spike, 2": (cluster(80, 2, base="uniform", mean=0.5, deviation=0.05), 0.21),
        "counts, 40": (counts(40, 40, 0.5), 0.24),
        "unlike units, shift, 10": (unlike_units(shift(independent(50, 10), 5)), 0.35),
        "breast cancer, diluted": (diluted(classes("breast_cancer", 1, 0), 60), 0.12),
        "digits 3 and 8, diluted": (diluted(classes("digits", 3, 8), 60), 0.23),
        "sonar": (real(file("sonar", "M", "R")), 12),
        "arcene": (real(file("arcene", "1", "-1")), 16),
        "trace 1 and 2": (real(file("trace", "1", "2")), 4),
        "shift, Laplace, 1": (shift(independent(70, 1, stats.laplace())), 0.5),
        "shift, log-normal, unequal sizes, 1": (
            transformed(np.exp, shift(independent((120, 25), 1))),
            0.57,
        ),
        "scale, normal, 1": (scale(independent(60, 1)), 0.35),
        "shift and scale, logistic, 1": (
            both(independent(50, 1, stats.logistic()), 0.5),
            0.89,
        ),
        "flat top, 1": (
            shape(
                200,
                1,
                lambda s: stats.gennorm(2 + s, scale=stats.gennorm(2 + s).std() ** -1),
            ),
            24,
        ),
        "second mode, 1": (cluster(100, 1, mean=2.5, deviation=0.4), 0.13),
        "ripples, 1": (ripples(150, 3), 0.69),
        "heavy tails, unequal sizes, 1": (tails((200, 50), 1), 0.39),
        "wide outliers, 1": (cluster(120, 1, deviation=8), 0.076),
        "overdispersed counts, 1": (overdispersed(100, 1, 4), 0.22),
        "iris sepal width, 1": (real(classes("iris", 1, 2, (1,))), 26),
        "shift, Laplace, 20": (shift(independent(40, 20, stats.laplace())), 0.25),
        "shift, normal, 2000": (shift(independent(20, 2000)), 0.083),
        "shift, Cauchy, 3": (shift(elliptical(60, 3, df=1)), 0.5),
        "scale, normal, 1000": (scale(independent(20, 1000)), 0.02),
        "scale, uniform, unequal sizes, 8": (
            scale(independent((120, 30), 8, UNIFORM)),
            0.086,
        ),
        "shift and scale, correlated, 100": (
            both(elliptical(30, 100, correlation=0.5), 0.3),
            0.17,
        ),
        "skew, 100": (shape(30, 100, stats.pearson3), 1.1),
        "marginal tails, 15": (
            shape(60, 15, lambda s: stats.t(2 + 1 / s, scale=(1 + 2 * s) ** -0.5)),
            0.57,
        ),
        "constant correlation, 20": (
            dependence(50, 20, 0.1, structure="constant"),
            0.22,
        ),
        "correlation grows, 5": (dependence(80, 5, 0.4), 0.23),
        "copula, 2": (copula(100, 2), 1.3),
        "two modes, rotated, 2": (rotated(modes(120, 2)), 2.3),
        "small cluster, 6": (cluster(100, 6, mean=1, deviation=0.2), 0.12),
        "five features shift, 1000": (shift(independent(30, 1000), 5), 0.91),
        "one feature spreads, 10": (scale(independent(80, 10), 1), 0.59),
        "heavy tails, 100": (tails(30, 100), 0.084),
        "outliers, 30": (cluster(80, 30, mean=1, deviation=2), 0.08),
        "overdispersed counts, 10": (overdispersed(50, 10, 3), 0.11),
        "unlike units, scale, 6": (unlike_units(scale(independent(60, 6), 3)), 0.27),
        "unlike units, correlation, 4": (unlike_units(dependence(80, 4)), 0.5),
        "wine, diluted": (diluted(classes("wine", 1, 2), 35), 0.27),
        "digits 4 and 9, diluted": (diluted(classes("digits", 4, 9), 70), 0.15),
        "ionosphere": (real(file("ionosphere", "g", "b")), 8),
        "ECG": (real(file("ecg200", "1", "-1")), 6),
        "colon": (real(file("colon", "tumour", "normal")), 12),
    }


def small_samples(folder):
    file = partial(real_samples, folder)
    return {
        "shift, logistic, 1": (shift(independent(40, 1, stats.logistic())), 1.0),
        "shift, t3, unequal sizes, 1": (
            shift(independent((20, 70), 1, stats.t(3))),
            0.84,
        ),
        "scale, t5, 1": (scale(independent(50, 1, stats.t(5))), 0.5),
        "scale, exponential, 1": (scale(independent(40, 1, stats.expon())), 0.57),
        "skew, unequal sizes, 1": (shape((50, 80), 1, stats.pearson3), 1.7),
        "two modes, few rows, 1": (modes(55, 1), 2.5),
        "ripples, two, 1": (ripples(65, 2), 0.91),
        "outliers on one side, 1": (cluster(60, 1, mean=4, deviation=2), 0.13),
        "rare counts, 1": (counts(60, 1, 0.6), 0.63),
        "shift, uniform, 12": (shift(independent(35, 12, UNIFORM)), 0.26),
        "shift, t4, correlated, 80": (
            shift(elliptical(25, 80, df=4, correlation=0.3)),
            0.23,
        ),
        "shift, log-normal, 2000": (
            transformed(np.exp, shift(independent(12, 2000))),
            0.12,
        ),
        "scale, Laplace, 40": (scale(independent(30, 40, stats.laplace())), 0.12),
        "scale, t2, 4": (scale(elliptical(50, 4, df=2)), 0.39),
        "shift and scale, unequal sizes, 6": (
            both(independent((70, 20), 6), 0.5),
            0.34,
        ),
        "skew, 25": (shape(40, 25, stats.pearson3), 1.5),
        "negative serial correlation, 12": (dependence(40, 12, -0.4), 0.61),
        "constant correlation, 3": (dependence(60, 3, structure="constant"), 0.56),
        "copula, 8": (copula(40, 8), 0.7),
        "two modes, 2": (modes(60, 2), 2.7),
        "cluster, 3": (cluster(55, 3, mean=1.5, deviation=0.3), 0.19),
        "three features shift, 300": (shift(independent(25, 300), 3), 1.0),
        "three features spread, 60": (scale(independent(40, 60), 3), 0.6),
        "heavy tails, 4": (tails(55, 4), 0.51),
        "outliers, 12": (cluster(55, 12, deviation=3), 0.11),
        "counts, 200": (counts(25, 200, 2), 0.1),
        "unlike units, shift and scale, 5": (
            unlike_units(both(independent(45, 5), 0.5)),
            0.33,
        ),
        "unlike units, Laplace shift, 30": (
            unlike_units(shift(independent(30, 30, stats.laplace()), 10)),
            0.42,
        ),
        "iris, diluted": (diluted(classes("iris", 1, 2), 25), 0.33),
        "digits 1 and 7, diluted": (diluted(classes("digits", 1, 7), 45), 0.26),
        "trace 3 and 4": (real(file("trace", "3", "4")), 14),
        "control chart, diluted": (
            diluted(file("synthetic_control", "increasing", "upward_shift"), 30),
            0.34,
        ),
    }


def wider(embeddings):
    cauchy = stats.cauchy()
    return {
        "blobs, 3 x 3": (blobs(150, 3), 0.8),
        "blobs, 5 x 5": (blobs(300, 5), 0.8),
        "blobs, 2 x 2": (blobs(80, 2), 0.8),
        "fine bumps, 2": (sized(partial(bumps, width=2, cells=1), 0.9), 150),
        "mixture, few rows": (sized(mixture, 0.4), 100),
        "tighter, 100": (tighter(15, 100), 0.1),
        "tighter, 20": (tighter(25, 20, 2), 0.25),
        "tighter, 3": (tighter(60, 3), 0.4),
        "shift, spherical Cauchy, 200": (shift(elliptical(25, 200, df=1)), 0.2),
        "shift, independent Cauchy, 100": (shift(independent(25, 100, cauchy)), 0.3),
        "shift, t1.5, correlated, 50": (
            shift(elliptical(40, 50, df=1.5, correlation=0.4)),
            0.25,
        ),
        "shift, spherical Cauchy, 20": (shift(elliptical(40, 20, df=1)), 0.3),
        "shift, 20 rows, 1": (shift(independent(10, 1)), 1.2),
        "scale, 20 rows, 1": (scale(independent(10, 1)), 1.0),
        "shift, 20 rows, 10": (shift(independent(10, 10)), 0.6),
        "scale, 20 rows, 50": (scale(independent(10, 50)), 0.15),
        "shift, 1 to 20, 1": (shift(independent((10, 200), 1)), 0.9),
        "scale, 1 to 20, 1": (scale(independent((300, 15), 1)), 0.45),
        "shift, 1 to 20, 10": (shift(independent((10, 200), 10)), 0.4),
        "wider, 1 to 20, 10": (scale(independent((300, 15), 10)), 0.15),
        "narrower, 1 to 20, 30": (scale(independent((12, 240), 30)), 0.1),
        "correlation, 1 to 20, 4": (dependence((400, 20), 4), 0.6),
        "shift, 2,000 rows, 20": (shift(independent(1000, 20)), 0.04),
        "one feature shifts, 2,000 rows, 20": (shift(independent(1000, 20), 1), 0.16),
        "correlation, 2,000 rows, 10": (dependence(1000, 10), 0.07),
        "scale, 1,200 rows, 5": (scale(independent(600, 5)), 0.05),
        "shift, 5,000 rows, 8": (shift(independent(2500, 8)), 0.035),
        "small cluster, 1,500 rows, 10": (
            cluster(750, 10, mean=0.5, deviation=0.2),
            0.03,
        ),
        "shift, 5,000 rows, 1": (shift(independent(2500, 1)), 0.07),
        "scale, 2,000 rows, 1": (scale(independent(1000, 1)), 0.08),
        "spike, 1,000 rows, 1": (cluster(500, 1, mean=0.5, deviation=0.02), 0.05),
        "communities, 60": (communities(30, 60), 0.7),
        "rare counts, 5": (counts(100, 5, 0.1), 0.5),
        **{
            f"table, {change}": (table(100, change), guess)
            for change, guess in {
                "share": 0.8,
                "rare": 0.5,
                "shift": 0.45,
                "scale": 0.4,
                "gaps": 0.15,
                "link": 1.5,
            }.items()
        },
        "Bray-Curtis, communities": (communities(25, 80), 0.7, "braycurtis"),
        "Manhattan, shift, Laplace": (
            shift(independent(40, 20, stats.laplace())),
            0.25,
            "manhattan",
        ),
        "Manhattan, scale": (scale(independent(30, 40)), 0.08, "manhattan"),
        "Manhattan, shift, Cauchy": (shift(elliptical(30, 30, df=1)), 0.4, "manhattan"),
        "Manhattan, correlation": (dependence(50, 8), 0.5, "manhattan"),
        "Manhattan, outliers": (cluster(60, 6, deviation=4), 0.1, "manhattan"),
        "Manhattan, tails": (tails(50, 10), 0.38, "manhattan"),
        "Manhattan, blobs": (blobs(120, 3), 0.8, "manhattan"),
        "Manhattan, tighter": (tighter(20, 40), 0.15, "manhattan"),
        "Chebyshev, two modes": (modes(80, 2), 2.5, "chebyshev"),
        "Chebyshev, one shifts": (shift(independent(40, 10), 1), 0.9, "chebyshev"),
        "cosine, shift": (shift(independent(30, 100)), 0.15, "cosine"),
        "cosine, digits": (diluted(classes("digits", 3, 8), 60), 0.23, "cosine"),
        "Gower, table": (table(80, "share"), 0.9, "gower"),
        "embeddings, scikit-learn and SciPy": (
            embeddings and topics("sklearn", "scipy"),
            150,
        ),
        "cosine, embeddings, SciPy and Matplotlib": (
            embeddings and topics("scipy", "matplotlib"),
            150,
            "cosine",
        ),
    }
