"""Tables 1 to 3 of Biswas and Ghosh (2014)."""

from functools import partial

from scipy import stats

import sklearn_twosample as ts
from benchmarks.common import real_samples
from benchmarks.papers.study import RANDOMISED, Row, run, subsampler
from sklearn_twosample.datasets import (
    make_autoregressive,
    make_elliptical,
    make_location_scale,
)

SMALL = RANDOMISED | {
    "energy": ts.EnergyTest(),
    "Hall-Tajvidi": ts.HallTajvidiTest(),
    "Biswas-Ghosh": ts.BiswasGhoshTest(),
}
LARGE = SMALL | {
    "Friedman-Rafsky": ts.FriedmanRafskyTest(method="asymptotic"),
    "neighbours": ts.NearestNeighborTest(method="asymptotic"),
    "Biswas-Ghosh": ts.BiswasGhoshTest(method="asymptotic"),
}


def simulated(size, width, correlation, changes):
    families = {
        "normal": partial(make_elliptical, correlation=correlation),
        "Laplace": partial(
            make_location_scale, distribution=stats.laplace(0, 0.5**0.5)
        ),
    }
    for family, make in families.items():
        for kind, (shift, variance) in changes.items():
            yield (
                f"{family} {kind}",
                partial(make, size, width, shift=shift, scale=variance**0.5),
            )
    shapes = stats.norm(), stats.laplace()
    yield (
        "normal against Laplace",
        partial(make_location_scale, size, width, distribution=shapes),
    )


def rows(folder):
    changes = {"location": (0.25, 1), "scale": (0, 1.25), "both": (0.1, 1.1)}
    series = partial(make_autoregressive, 20, 500)
    first = dict(simulated(20, 500, 0.5, changes)) | {
        "AR(1)": partial(
            series, x_coefficients=[0.3], y_coefficients=[0.4], intercept=0.25
        ),
        "AR(2)": partial(
            series, x_coefficients=[0.3, 0.2], y_coefficients=[0.35, 0.25]
        ),
    }
    for name, sampler in first.items():
        yield Row("Biswas-Ghosh 1", name, sampler, SMALL)
    for name, source, sizes in [
        ("ECG", ("ecg200", "1", "-1"), [(20, 10), (10, 10), (10, 20)]),
        ("control", ("synthetic_control", "normal", "cyclic"), [(5, 5)]),
        ("arcene", ("arcene", "1", "-1"), [(25, 30), (25, 25), (30, 25)]),
    ]:
        for m, n in sizes:
            sampler = subsampler(real_samples(folder, *source), (m, n))
            yield Row("Biswas-Ghosh 2", f"{name} {m}+{n}", sampler, SMALL)
    for name, sampler in simulated(
        100, 5, 0, {"location": (0.5, 1), "scale": (0, 1.5)}
    ):
        yield Row("Biswas-Ghosh 3", name, sampler, LARGE)


if __name__ == "__main__":
    run("biswas_ghosh", __doc__, rows)
