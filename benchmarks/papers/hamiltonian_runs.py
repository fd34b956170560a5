"""Table 1 and Figure 6 of Biswas, Mukhopadhyay and Ghosh (2014)."""

from functools import partial
from itertools import product

import numpy as np

import sklearn_twosample as ts
from benchmarks.common import real_samples
from benchmarks.papers.study import RANDOMISED, RandomisedRuns, Row, run, subsampler
from sklearn_twosample.datasets import make_elliptical

TESTS = RANDOMISED | {
    "energy": ts.EnergyTest(),
    "runs": RandomisedRuns(method="permutation"),
}


def two_mixtures(size, width, random_state):
    def draw(direction):
        first = random_state.random((size, 1)) < 0.5
        noise = random_state.normal(size=(size, width))
        return np.where(first, 0.3 * direction + noise, 2 * noise - 0.3 * direction)

    return draw(np.ones(width)), draw(np.repeat([1, -1], width // 2))


EXAMPLES = [
    partial(make_elliptical, shift=0.3),
    partial(make_elliptical, scale=1.3**0.5),
    partial(make_elliptical, correlation=(0.35, -0.35)),
    partial(make_elliptical, correlation=(0.1, 0.3), structure="constant"),
    partial(make_elliptical, df=(np.inf, 3), scale=3**-0.5),
    two_mixtures,
]
CURVES = {
    "ionosphere": (("ionosphere", "g", "b"), [5, 10, 15, 20, 25]),
    "sonar": (("sonar", "M", "R"), [5, 10, 20, 30, 40]),
    "trace 1 and 2": (("trace", "1", "2"), [5, 10, 15, 20, 25]),
    "trace 3 and 4": (("trace", "3", "4"), [10, 20, 30, 40]),
    "colon": (("colon", "tumour", "normal"), [5, 8, 12, 16, 20]),
    "arcene": (("arcene", "1", "-1"), [5, 10, 15, 20, 25]),
}


def rows(folder):
    for (k, make), width, size in product(
        enumerate(EXAMPLES, 1), [30, 60, 90], [20, 50]
    ):
        name = f"example {k}; d={width}; m={size}"
        yield Row("Runs 1", name, partial(make, size, width), TESTS)
    for name, (source, sizes) in CURVES.items():
        for size in sizes:
            sampler = subsampler(real_samples(folder, *source), size)
            yield Row("Runs figure 6", name, sampler, TESTS, size)


if __name__ == "__main__":
    run("hamiltonian_runs", __doc__, rows)
