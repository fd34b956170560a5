"""Tables 1 to 4 of Qiu, Xu and Zhu (2021), less the hand outlines."""

from functools import partial
from itertools import product

import sklearn_twosample as ts
from benchmarks.common import real_samples
from benchmarks.papers.study import Row, run, subsampler
from sklearn_twosample.datasets import make_elliptical

TESTS = {
    "marginal CvM": ts.MarginalCvMTest(method="asymptotic"),
    "ball": ts.BallDivergenceTest(),
    "cross-match": ts.CrossMatchTest(),
    "runs": ts.HamiltonianRunTest(),
    "Biswas-Ghosh": ts.BiswasGhoshTest(),
    "energy": ts.EnergyTest(),
    "Hall-Tajvidi": ts.HallTajvidiTest(),
    "neighbours": ts.NearestNeighborTest(),
    "Mondal": ts.NearestNeighborTest(statistic="mondal"),
}
CHANGES = {"null": (0, 1), "location": (0.25, 1), "both": (0.15, 2), "scale": (0, 2.5)}


def rows(folder):
    for (k, df), kind, width in product(
        enumerate([2, 3, 30], 1), CHANGES, [30, 500, 2000]
    ):
        shift, variance = CHANGES[kind]
        sampler = partial(
            make_elliptical,
            30,
            width,
            correlation=0.5,
            df=df,
            shift=shift,
            scale=variance**0.5,
        )
        yield Row(f"Marginal CvM {k}", f"{kind}; p={width}", sampler, TESTS)
    for name, source, sizes in [
        ("sonar", ("sonar", "M", "R"), range(9, 22, 3)),
        ("ECG", ("ecg200", "1", "-1"), range(6, 15, 2)),
    ]:
        for size in sizes:
            sampler = subsampler(real_samples(folder, *source), size)
            yield Row("Marginal CvM 4", f"{name} {size}", sampler, TESTS)


if __name__ == "__main__":
    run("marginal_cvm", __doc__, rows)
