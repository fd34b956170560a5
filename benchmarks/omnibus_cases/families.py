"""Families of alternatives. Each gives ``draw(strength, rng) -> X, Y``."""

from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import stats
from sklearn import datasets as bundled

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


def blobs(size, side):
    """A grid of small clusters, which in Y are stretched along a diagonal."""

    def draw(s, rng):
        X, Y = independent(size, 2)(rng)
        correlation = np.tanh(s)
        Y[:, 1] = correlation * Y[:, 0] + np.sqrt(1 - correlation**2) * Y[:, 1]
        return tuple(Z + 10 * rng.integers(side, size=Z.shape) for Z in (X, Y))

    return draw


def tighter(size, width, turns=1):
    """Noise around one curve, of which Y has less."""

    def draw(s, rng):
        phases = rng.uniform(0, 2 * np.pi, width)
        speeds = rng.uniform(1, 2 * np.pi * turns, width)
        curve = np.sin(rng.random((2, size, 1)) * speeds + phases)
        noise = 0.1 * rng.normal(size=curve.shape)
        return curve[0] + noise[0], curve[1] + np.exp(-s) * noise[1]

    return draw


def sized(draw_of_size, strength):
    """The strength is the number of rows."""
    return lambda s, rng: draw_of_size(max(5, round(s)))(strength, rng)


def communities(sizes, width):
    """Sparse counts of species, a fifth of which change in abundance."""

    def draw(s, rng):
        means = rng.lognormal(0, 1.2, width)
        changed = means * np.exp(s * rng.choice([-1, 0, 1], width, p=[0.1, 0.8, 0.1]))
        pairs = zip(np.broadcast_to(sizes, 2), (means, changed), strict=True)
        return tuple(
            rng.poisson(mean * rng.gamma(1, size=(size, width))) for size, mean in pairs
        )

    return draw


def table(sizes, change, levels=40):
    """A mixed table with gaps, in which one thing changes."""

    def sample(size, s, rng):
        at = {change: s}.get
        plan = rng.choice(
            3,
            size,
            p=np.array([5 * np.exp(-at("share", 0)), 3, 2])
            / (5 * np.exp(-at("share", 0)) + 5),
        )
        popularity = np.exp(at("rare", 0) * (-1.0) ** np.arange(levels)) / np.arange(
            3, levels + 3
        )
        age = rng.normal(40 + 10 * at("shift", 0), 10 * np.exp(at("scale", 0)), size)
        spend = np.exp(
            rng.normal(size=size)
            + 0.02 * age
            + (plan - 0.7) * at("link", 0) / 2
            - (plan - 0.7) * (change == "link") * 0.3
        )
        return pd.DataFrame(
            {
                "age": age,
                "spend": np.where(
                    rng.random(size) < 0.1 + at("gaps", 0), np.nan, spend
                ),
                "visits": rng.poisson(2, size),
                "joined": np.datetime64("2020")
                + rng.integers(900, size=size).astype("m8[D]"),
                "plan": pd.Categorical(plan),
                "town": pd.Categorical(
                    rng.choice(levels, size, p=popularity / popularity.sum())
                ),
            }
        )

    m, n = np.broadcast_to(sizes, 2)
    return lambda s, rng: (sample(m, 0, rng), sample(n, s, rng))
