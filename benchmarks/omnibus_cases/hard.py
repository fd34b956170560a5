"""Alternatives that few tests see. Half serve the tuning, and half only the judging."""

import numpy as np
from scipy import stats

from benchmarks.omnibus_cases.families import (
    NORMAL,
    UNIFORM,
    elliptical,
    independent,
    shift,
    transformed,
)


def spot(base, deviation, count=1):
    """A share of Y lies tightly around ``count`` points, drawn as X's rows are."""

    def draw(s, rng):
        X, Y = base(rng)
        centres, X = X[:count], X[count:]
        moved = np.flatnonzero(rng.random(len(Y)) < s)
        noise = deviation * rng.normal(size=Y[moved].shape)
        Y[moved] = rng.permutation(centres)[moved % count] + noise
        return X, Y

    return draw


def clusters(base, count, gap):
    """Copies of the base at least ``gap`` apart. In Y, the first is exp(s) as wide."""

    def draw(s, rng):
        samples = base(rng)
        width = samples[0].shape[1]
        candidates = rng.normal(size=(20, count, width))
        gaps = np.linalg.norm(candidates[:, :, None] - candidates[:, None], axis=3)
        least = np.sort(gaps, axis=2)[:, :, 1].min(axis=1)
        centres = candidates[least.argmax()] * gap / least.max()
        shares = rng.dirichlet(np.full(count, 30))
        of_x, of_y = (rng.choice(count, len(Z), p=shares) for Z in samples)
        samples[1][of_y == 0] *= np.exp(s)
        return samples[0] + centres[of_x], samples[1] + centres[of_y]

    return draw


def guess(base, count, _):
    return min(1.0, 8 * (count / np.vstack(base(0)).size) ** 0.5)


def wider(*layout):
    return clusters(*layout), guess(*layout)


def narrower(*layout):
    return lambda s, rng: clusters(*layout)(-s, rng), guess(*layout)


def spots():
    t3 = stats.t(3)

    def among_clusters(size, width):
        return lambda rng: clusters(independent(size, width), 3, 7)(0, rng)

    settings = {
        "120 rows, 1": (independent(60, 1), 0.03),
        "300 rows, 1": (independent(150, 1), 0.05),
        "uniform, 600 rows, 1": (independent(300, 1, UNIFORM), 0.02),
        "t3, 400 rows, 1": (independent(200, 1, t3), 0.01),
        "100 rows, 2": (independent(50, 2), 0.1),
        "uniform, 200 rows, 2": (independent(100, 2, UNIFORM), 0.2),
        "500 rows, 3": (independent(250, 3), 0.15),
        "t3, 300 rows, 4": (independent(150, 4, t3), 0.3),
        "80 rows, 5": (independent(40, 5), 0.2),
        "1 to 4, 8": (independent((160, 40), 8), 0.3),
        "400 rows, 10": (independent(200, 10), 0.1),
        "correlated, 240 rows, 15": (elliptical(120, 15, correlation=0.6), 0.4),
        "160 rows, 30": (independent(80, 30), 0.5),
        "120 rows, 100": (independent(60, 100), 0.3),
        "two, 300 rows, 6": (independent(150, 6), 0.2, 2),
        "among clusters, 240 rows, 3": (among_clusters(120, 3), 0.1),
    }
    return {f"spot, {name}": (spot(*own), 0.15) for name, own in settings.items()}


def spreads():
    def layout(sizes, width, count, gap, law=NORMAL):
        return independent(sizes, width, law), count, gap

    return {
        "one of 3 wider, 200 rows, 1": wider(*layout(100, 1, 3, 10)),
        "one of 2 narrower, 160 rows, 1": narrower(*layout(80, 1, 2, 6)),
        "one of 5 narrower, 600 rows, 1": narrower(*layout(300, 1, 5, 8)),
        "one of 4 wider, 400 rows, 1": wider(*layout(200, 1, 4, 15)),
        "one of 4 wider, 200 rows, 2": wider(*layout(100, 2, 4, 8)),
        "one of 3 narrower, 120 rows, 2": narrower(*layout(60, 2, 3, 12)),
        "one of 8 narrower, 500 rows, 2": narrower(*layout(250, 2, 8, 7)),
        "one of 6 wider, t5, 400 rows, 3": wider(*layout(200, 3, 6, 12, stats.t(5))),
        "one of 3 wider, 90 rows, 5": wider(*layout(45, 5, 3, 6)),
        "one of 4 narrower, 1 to 3, 4": narrower(*layout((180, 60), 4, 4, 5)),
        "one of 5 narrower, 300 rows, 10": narrower(*layout(150, 10, 5, 8)),
        "one of 4 wider, correlated, 240 rows, 8": wider(
            elliptical(120, 8, correlation=0.5), 4, 10
        ),
        "one of 3 narrower, 100 rows, 20": narrower(*layout(50, 20, 3, 7)),
        "one of 6 wider, 300 rows, 25": wider(*layout(150, 25, 6, 15)),
        "one of 4 wider, 160 rows, 50": wider(*layout(80, 50, 4, 10)),
        "one of 5 narrower, 200 rows, 80": narrower(*layout(100, 80, 5, 20)),
    }


def heavy_shifts():
    cauchy, t2 = stats.cauchy(), stats.t(2)

    def with_outliers(size, width):
        def base(rng):
            factors = np.where(rng.random((2, size, 1)) < 0.15, 10, 1)
            return tuple(factors * rng.normal(size=(2, size, width)))

        return base

    draws = {
        "Cauchy, 80 rows, 1": shift(independent(40, 1, cauchy)),
        "t2, 200 rows, 1": shift(independent(100, 1, t2)),
        "t1.5, 500 rows, 1": shift(independent(250, 1, stats.t(1.5))),
        "outliers, 140 rows, 1": shift(with_outliers(70, 1)),
        "independent Cauchy, 120 rows, 2": shift(independent(60, 2, cauchy)),
        "spherical t2, 300 rows, 3": shift(elliptical(150, 3, df=2)),
        "spherical Cauchy, 200 rows, 5": shift(elliptical(100, 5, df=1)),
        "independent t2, 100 rows, 6": shift(independent(50, 6, t2)),
        "correlated t3, 160 rows, 10": shift(elliptical(80, 10, df=3, correlation=0.5)),
        "outliers, 100 rows, 8": shift(with_outliers(50, 8)),
        "independent t3, 400 rows, 20": shift(independent(200, 20, stats.t(3))),
        "log-normal, 120 rows, 12": transformed(np.exp, shift(independent(60, 12))),
        "three of Cauchy, 140 rows, 30": shift(independent(70, 30, cauchy), 3),
        "spherical t2, 1 to 4, 40": shift(elliptical((30, 120), 40, df=2)),
        "independent t1.5, 60 rows, 60": shift(independent(30, 60, stats.t(1.5))),
        "spherical t3, 80 rows, 100": shift(elliptical(40, 100, df=3)),
    }
    return {f"heavy shift, {name}": (draw, 0.3) for name, draw in draws.items()}


def half(which):
    """0 for tuning, 1 for judging. A coin parts each pair of consecutive cases."""
    cases = list((spots() | spreads() | heavy_shifts()).items())
    coins = np.random.default_rng(0).integers(2, size=len(cases) // 2)
    return dict(cases[2 * k + (coin ^ which)] for k, coin in enumerate(coins))
