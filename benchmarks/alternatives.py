"""The alternatives on which OmnibusTest was chosen, and those on which it is judged.

Each is ``draw(strength, rng) -> X, Y``. Its strength was set, without regard to any
combination, so that the best single test has a power of about 0.7.
"""

from functools import cache, partial

import numpy as np
from scipy import stats
from sklearn import datasets as bundled

from benchmarks.common import real_samples
from sklearn_twosample import datasets

NORMAL = stats.norm()
UNIFORM = stats.uniform(-(3**0.5), 2 * 3**0.5)


def independent(sizes, width, law=NORMAL):
    return lambda rng: datasets.make_location_scale(
        sizes, width, distribution=law, random_state=rng
    )


def elliptical(sizes, width, **options):
    return lambda rng: datasets.make_elliptical(
        sizes, width, random_state=rng, **options
    )


def shift(base, changed=None):
    """Random signs, so that no test gains by adding the columns up."""

    def draw(s, rng):
        X, Y = base(rng)
        Y[:, :changed] += s * rng.choice([-1, 1], Y[:, :changed].shape[1])
        return X, Y

    return draw


def scale(base, changed=None, signs=(1,)):
    def draw(s, rng):
        X, Y = base(rng)
        Y[:, :changed] *= np.exp(s * np.resize(signs, Y[:, :changed].shape[1]))
        return X, Y

    return draw


def both(base, ratio):
    return lambda s, rng: shift(partial(scale(base), ratio * s))(s, rng)


def shape(sizes, width, law_at, first=NORMAL):
    return lambda s, rng: independent(sizes, width, (first, law_at(s)))(rng)


def tails(sizes, width):
    """Multivariate t, scaled to keep the median radius near the normal's."""

    def draw(s, rng):
        factor = np.sqrt(stats.chi2.median(1 / s) * s)
        return elliptical(sizes, width, df=(np.inf, 1 / s), scale=factor)(rng)

    return draw


def dependence(sizes, width, start=0.0, **options):
    return lambda s, rng: elliptical(
        sizes, width, correlation=(start, min(0.99, start + s)), **options
    )(rng)


def copula(sizes, width):
    return lambda s, rng: datasets.make_cook_johnson(
        sizes, width, a=1 / s, random_state=rng
    )


def modes(sizes, width):
    return lambda s, rng: datasets.make_bimodal(
        sizes, width, separation=s, random_state=rng
    )


def cluster(sizes, width, **options):
    return lambda s, rng: datasets.make_contaminated(
        sizes, width, fraction=min(s, 1), random_state=rng, **options
    )


def counts(size, width, mean):
    def draw(s, rng):
        factors = np.exp(s * rng.choice([-1, 1], width))
        return rng.poisson(mean, (size, width)), rng.poisson(
            mean * factors, (size, width)
        )

    return draw


def overdispersed(size, width, mean):
    def draw(s, rng):
        rates = mean * rng.gamma(1 / s, s, (size, width))
        return rng.poisson(mean, (size, width)), rng.poisson(rates)

    return draw


def unlike_units(draw):
    return lambda s, rng: tuple(Z * np.logspace(0, 4, Z.shape[1]) for Z in draw(s, rng))


def rotated(draw):
    def turned(s, rng):
        X, Y = draw(s, rng)
        rotation = stats.ortho_group.rvs(X.shape[1], random_state=rng)
        return X @ rotation, Y @ rotation

    return turned


def transformed(function, draw):
    return lambda s, rng: tuple(map(function, draw(s, rng)))


def ring(size):
    def draw(s, rng):
        X, Y = independent(size, 2)(rng)
        return X, Y * (np.linalg.norm(Y, axis=1, keepdims=True) / 1.25) ** -min(s, 1)

    return draw


def ripples(size, count):
    def draw(s, rng):
        u = rng.random(4 * size)
        kept = u[2 * rng.random(4 * size) < 1 + s * np.sin(2 * np.pi * count * u)]
        return rng.random((size, 1)), kept[:size, None]

    return draw


def real(samples):
    """The strength is the number of rows drawn from each class."""
    return samples and (
        lambda s, rng: datasets.make_subsamples(*samples, round(s), random_state=rng)
    )


def diluted(samples, size):
    """The strength is the share of Y that is from the second class."""

    def draw(s, rng):
        others = round(s * size)
        same, other = datasets.make_subsamples(
            *samples, (2 * size - others, others), random_state=rng
        )
        return same[:size], np.vstack([same[size:], other])

    return samples and draw


@cache
def classes(name, first, second, columns=None):
    Z, target = getattr(bundled, f"load_{name}")(return_X_y=True)
    Z = Z if columns is None else Z[:, columns]
    return Z[np.isin(target, first)], Z[np.isin(target, second)]


def for_choosing(folder):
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


def for_judging(folder):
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
