"""The alternatives on which the omnibus test is judged. No tuning may see them."""

from functools import partial

from scipy import stats

from benchmarks.common import real_samples
from benchmarks.mmd_fuse import mixture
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
    scale,
    shape,
    shift,
    sized,
    table,
    tails,
    tighter,
    unlike_units,
)


def cases(folder, embeddings):
    file = partial(real_samples, folder)
    return {
        "shift, Gumbel, 1": (shift(independent(55, 1, stats.gumbel_r())), 0.55),
        "scale, t8, 1": (scale(independent(70, 1, stats.t(8))), 0.36),
        "shift and scale, 1 to 20, 1": (both(independent((16, 320), 1), 0.5), 0.7),
        "spike, 240 rows, 1": (cluster(120, 1, mean=-1, deviation=0.05), 0.17),
        "skew, 180 rows, 1": (shape(90, 1, stats.pearson3), 1.4),
        "counts near 5, 1": (counts(45, 1, 5), 0.22),
        "shift, logistic, 2": (shift(independent(45, 2, stats.logistic())), 0.75),
        "shift, 30 rows, 7": (shift(independent(15, 7)), 0.55),
        "shift, t4, 1 to 20, 25": (shift(elliptical((14, 280), 25, df=4)), 0.3),
        "shift, spherical t1.1, 150": (shift(elliptical(22, 150, df=1.1)), 0.3),
        "shift, 1,400 rows, 6": (shift(independent(700, 6)), 0.075),
        "three features shift, 80": (shift(independent(45, 80), 3), 0.68),
        "scale, t4, 12": (scale(elliptical(45, 12, df=4)), 0.26),
        "three features spread, 15": (scale(independent(55, 15), 3), 0.4),
        "serial correlation, 40": (dependence(40, 40), 0.5),
        "copula, 5": (copula(55, 5), 0.85),
        "heavy tails, 6": (tails(65, 6), 0.38),
        "outliers, 20": (cluster(60, 20, deviation=3), 0.08),
        "unlike units, two shift, 7": (unlike_units(shift(independent(55, 7), 2)), 0.5),
        "blobs, 6 x 6": (blobs(260, 6), 1.0),
        "mixture, wider": (sized(mixture, 2.0), 200),
        "tighter, 30": (tighter(30, 30), 0.3),
        "overdispersed counts, 20": (overdispersed(40, 20, 2), 0.14),
        "table, rare towns": (table(130, "rare", 25), 0.45),
        "table, ages spread": (table((70, 160), "scale", 60), 0.4),
        "table, gaps, 1 to 20": (table((30, 600), "gaps", 20), 0.2),
        "Bray-Curtis, 40 species": (communities((35, 20), 40), 0.9, "braycurtis"),
        "Chebyshev, scale": (scale(independent(40, 12)), 0.13, "chebyshev"),
        "Gower, table, shift": (table(70, "shift", 12), 0.6, "gower"),
        "digits 2 and 3, diluted": (diluted(classes("digits", 2, 3), 55), 0.2),
        "ECG, diluted": (diluted(file("ecg200", "1", "-1"), 45), 0.4),
        "embeddings, SciPy and Sphinx": (embeddings and topics("scipy", "sphinx"), 200),
        "cosine, embeddings, NumPy and pytest": (
            embeddings and topics("numpy", "_pytest"),
            200,
            "cosine",
        ),
    }
