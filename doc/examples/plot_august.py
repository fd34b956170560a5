"""
A walk through AUGUST
=====================

Two samples with the same mean and variance, of which one has two modes.
"""

import matplotlib.pyplot as plt
from scipy import stats

import sklearn_twosample as ts
from sklearn_twosample.datasets import make_bimodal, make_elliptical

y, x = make_bimodal(400, separation=2.5, random_state=0)
test = ts.AugustTest(random_state=0).fit(x, y)
print(test.summary())

# %%
# Each value of X is spread over eight cells that hold equal shares of Y. With no
# difference, each cell would get about 0.125 of X.

print(test.cell_probabilities_[0].round(3))

# %%
# The symmetry statistics are seven orthogonal contrasts of those shares. The plot
# shades the half of the cells that the largest one favours. The test's statistic is
# large when the contrasts of X and of Y are large and opposite.

print(test.symmetry_stats_.round(3))

_, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
ts.SymmetryDisplay.from_estimator(test, ax=left)
ts.NullDistributionDisplay.from_estimator(test, ax=right)

# %%
# With two features the cells are elliptical rings. Here X is the more spread.

Y, X = make_elliptical(200, correlation=0.7, scale=1.5, random_state=0)
rings = ts.AugustTest(random_state=0).fit(X, Y)
ts.SymmetryDisplay.from_estimator(rings, X, Y)
plt.show()

# %%
# How many rows does each sample need to tell a normal from a Laplace law of the same
# variance, with a power of 0.9?

print(ts.august_sample_size(stats.norm(), stats.laplace(scale=0.5**0.5), power=0.9))
