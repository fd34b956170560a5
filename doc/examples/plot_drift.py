"""
Has production drifted from training?
=====================================

We split the diabetes data at random, and plant three faults in the "production" half:
blood pressure reads 10 too high, a third of the glucose values are missing, and a new
clinic has opened.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_diabetes
from sklearn.model_selection import train_test_split

import sklearn_twosample as ts

table = load_diabetes(as_frame=True, scaled=False).data
table = table[["age", "bmi", "bp", "s1", "s6"]].rename(
    columns={"bp": "blood pressure", "s1": "cholesterol", "s6": "glucose"}
)
table["clinic"] = np.random.default_rng(0).choice(["north", "south"], len(table))
training, production = train_test_split(table, test_size=0.5, random_state=1)

# %%
# Before the faults, there is nothing to report.

print(ts.OmnibusTest(random_state=0).fit(training, production).summary())

# %%
# Labels with names make the findings easier to read.

production["blood pressure"] += 10
production.loc[production.index[::3], "glucose"] = np.nan
production.loc[production.index[::4], "clinic"] = "harbour"
Z, labels = ts.pool(training, production)
source = [("training", "production")[label] for label in labels]

report = ts.TwoSampleReport(random_state=0).fit(Z, source)
print(report.summary())

# %%
# The report holds two ordinary fitted tests, which the displays take.

_, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
ts.FeaturewiseDisplay.from_estimator(report.featurewise_, ax=left)
ts.SymmetryDisplay.from_estimator(report.featurewise_, ax=right)
plt.show()

# %%
# ``report.write_html("drift.html")`` saves this page.

report  # noqa: B018
