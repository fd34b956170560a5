"""
Comparing like with like
========================

Exercise lowers blood pressure by 4 here. But it is the young and the well-off who
exercise, and age raises blood pressure, so the plain comparison overstates the benefit.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

from sklearn_twosample import BalanceDisplay, FeaturewiseTest

rng, size = np.random.default_rng(0), 1500
age, income = rng.uniform(20, 80, size), rng.lognormal(10, 0.5, size)
town = rng.choice(["coast", "hills", "city"], size)
chance = expit((50 - age) / 25 + np.log(income) - 10 + (town == "hills"))
habit = np.where(rng.random(size) < chance, "exercise", "none")
pressure = 100 + age**2 / 120 - 4 * (habit == "exercise") + rng.normal(0, 8, size)
income[rng.random(size) < 0.1] = np.nan
people = pd.DataFrame(
    {"age": age, "income": income, "town": town, "pressure": pressure}
)

test = FeaturewiseTest(random_state=0)
print(test.fit(people[["pressure"]], habit).results_["mean_difference"])

# %%
# Name the covariates. They may be of any kind, and have missing values.

print(test.fit(people, habit, covariates=["age", "income", "town"]).summary())
BalanceDisplay.from_estimator(test)
