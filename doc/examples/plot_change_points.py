"""
When did the log change?
========================

Half a year of simulated orders, in which each day has a level of its own and weekends
bring larger baskets. On 1 March card payments become more common, and from 10 May a
fifth of the ages go missing.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import sklearn_twosample as ts

rng = np.random.default_rng(0)
days = pd.date_range("2024-01-01", "2024-06-30")
day = np.repeat(np.arange(len(days)), rng.poisson(80, len(days)))
date, size = days[day], len(day)
level = 40 + 8 * (days.dayofweek >= 5) + rng.normal(0, 1.5, len(days))
by_card = rng.random(size) < np.where(date >= "2024-03-01", 0.6, 0.45)
is_lost = (date >= "2024-05-10") & (rng.random(size) < 0.2)
orders = pd.DataFrame(
    {
        "date": date,
        "basket": rng.gamma(4, level[day] / 4),
        "payment": np.where(by_card, "card", "cash"),
        "age": np.where(is_lost, np.nan, rng.integers(18, 80, size)),
    }
)

detector = ts.ChangePointDetector(random_state=0).fit(orders, time="date")
print(detector.summary())

# %%
# The display draws each day's mean or share, and each segment's level.

ts.ChangePointDisplay.from_estimator(detector, orders, time="date")
plt.show()

# %%
# The results are tables.

pd.DataFrame(detector.movements_)
