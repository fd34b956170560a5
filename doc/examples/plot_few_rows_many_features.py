"""
Few rows, many features
=======================

With 20 rows a sample and 500 features, each test detects some changes and misses
others. We simulate the power of several against three kinds of change.
"""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np

import sklearn_twosample as ts
from sklearn_twosample.datasets import make_location_scale

draw = partial(make_location_scale, 20, 500)
changes = {
    "all features shift": partial(draw, shift=0.17),
    "all features spread": partial(draw, scale=1.05),
    "two features shift": partial(draw, shift=1.5 * (np.arange(500) < 2)),
}
kinds = [
    ts.EnergyTest,
    ts.BiswasGhoshTest,
    ts.FriedmanRafskyTest,
    ts.FeaturewiseTest,
    ts.OmnibusTest,
]

_, axes = plt.subplots(1, 3, figsize=(10, 2.8), sharey=True, layout="constrained")
for ax, (title, sampler) in zip(axes, changes.items(), strict=True):
    found = [
        ts.rejection_rate(
            kind(n_permutations=199), sampler, n_repeats=60, random_state=0
        )
        for kind in kinds
    ]
    rates, errors = np.transpose(found)
    ax.barh([kind.__name__ for kind in kinds], rates, xerr=errors)
    ax.set(title=title, xlabel="Power", xlim=(0, 1))

# %%
# Why does the spanning tree miss the spread? In many dimensions the rows of the wider
# sample are all nearer to the narrow sample than to each other, so nearly all of them
# hang on mixed edges. A path allows each row only two edges, which keeps them apart.

X, Y = draw(scale=1.15, random_state=0)
_, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for ax, kind in zip(axes, [ts.FriedmanRafskyTest, ts.HamiltonianRunTest], strict=True):
    test = kind(random_state=0).fit(X, Y)
    ts.GraphDisplay.from_estimator(test, X, Y, ax=ax)
    ax.set_title(f"{kind.__name__}: p = {test.pvalue_:.2g}")
plt.show()
