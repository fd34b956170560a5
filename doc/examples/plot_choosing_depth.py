"""
Choosing AUGUST's depth, two ways
=================================

A grid search picks a depth, but the p-value of its refitted winner is too small: the
same rows made the choice. :ref:`pipelines` gives the measured level of each way.
"""

import pandas as pd
from sklearn.model_selection import GridSearchCV, train_test_split

import sklearn_twosample as ts
from sklearn_twosample.datasets import make_bimodal

Z, labels = ts.pool(*make_bimodal(200, separation=2, random_state=0))
test, grid = ts.AugustTest(random_state=0), {"depth": [1, 2, 3, 4]}

# %%
# The honest way to use ``GridSearchCV`` is to choose on some rows and test on others.

Z_choose, Z_test, labels_choose, labels_test = train_test_split(
    Z, labels, test_size=0.5, stratify=labels, random_state=0
)
chosen = GridSearchCV(test, grid, cv=2).fit(Z_choose, labels_choose).best_estimator_
print(chosen.depth, chosen.fit(Z_test, labels_test).pvalue_)

# %%
# :class:`~sklearn_twosample.TwoSampleSearch` makes the choice again under every
# labelling, so it can use all the rows for both.

search = ts.TwoSampleSearch(test, grid, random_state=0).fit(Z, labels)
print(search.best_params_, search.pvalue_)
print(pd.DataFrame(search.results_).drop(columns="params").to_string(index=False))
