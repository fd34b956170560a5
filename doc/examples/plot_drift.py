"""
Has production drifted from training?
=====================================

We split the diabetes data at random, and plant two faults in the "production" half:
blood pressure reads 10 too high, and a third of the glucose values are missing and
were filled with one default.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_diabetes
from sklearn.model_selection import train_test_split

import sklearn_twosample as ts

table = load_diabetes(as_frame=True, scaled=False).data
table = table.rename(columns={"bp": "blood pressure", "s6": "glucose"})
training, production = train_test_split(table, test_size=0.5, random_state=1)

# %%
# Before the faults, there is nothing to report.

print(ts.OmnibusTest(random_state=0).fit(training, production).summary())

# %%
# Labels with names make the summary easier to read.

production["blood pressure"] += 10
production.loc[production.index[::3], "glucose"] = 70
Z, labels = ts.pool(training, production)
source = [("training", "production")[label] for label in labels]

print(ts.OmnibusTest(random_state=0).fit(Z, source).summary())

# %%
# :class:`~sklearn_twosample.FeaturewiseTest` names every column that changed, and holds
# the chance of any false alarm at 5%.

columns = ts.FeaturewiseTest(random_state=0).fit(Z, source)
glucose = ts.AugustTest(random_state=0).fit(Z[["glucose"]], source)
print(columns.get_feature_names_out())

_, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
ts.FeaturewiseDisplay.from_estimator(columns, ax=left)
ts.SymmetryDisplay.from_estimator(glucose, ax=right)
plt.show()
