"""
Six tests on real data
======================

The five papers' tests and the energy test, on data that scikit-learn ships. The last
block compares two random halves of one class, where there is nothing to find.
"""

from sklearn.datasets import load_breast_cancer, load_iris, load_wine
from sklearn.model_selection import train_test_split

import sklearn_twosample as ts

wine, cultivar = load_wine(return_X_y=True)
iris, species = load_iris(return_X_y=True)
tumours, benign = load_breast_cancer(return_X_y=True)
comparisons = {
    "Wine, cultivars 1 and 2": (wine[cultivar == 1], wine[cultivar == 2]),
    "Iris sepals, versicolor and virginica": (
        iris[species == 1, :2],
        iris[species == 2, :2],
    ),
    "Benign tumours, split at random": train_test_split(
        tumours[benign == 1], test_size=0.5, random_state=0
    ),
}
kinds = [
    ts.AugustTest,
    ts.BiswasGhoshTest,
    ts.HamiltonianRunTest,
    ts.AslanZechTest,
    ts.MarginalCvMTest,
    ts.EnergyTest,
]

for title, (X, Y) in comparisons.items():
    print(f"\n{title}: {len(X)} + {len(Y)} rows, {X.shape[1]} features")
    print(f"  {'test':<20}{'statistic':>11}{'z':>8}{'p-value':>10}  method")
    for kind in kinds:
        test = kind(random_state=0).fit(X, Y)
        numbers = f"{test.statistic_:>11.4g}{test.zscore_:>8.1f}{test.pvalue_:>10.2g}"
        print(f"  {kind.__name__:<20}{numbers}  {test.method_}")
