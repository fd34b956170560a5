"""
Watching a log, day after day
=============================

A shop's orders differ a little from day to day. On 10 April the amounts rise by a
fifth, and from 25 April a new way to pay takes over a part of the card payments.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import sklearn_twosample as ts

rng = np.random.default_rng(0)


def orders(day):
    size = rng.integers(300, 600)
    scale = rng.normal(20, 0.6) * (1.2 if day >= "2024-04-10" else 1)
    wallet = 0.15 if day >= "2024-04-25" else 0
    shares = [0.6 - wallet, 0.4, wallet]
    return pd.DataFrame(
        {
            "day": day,
            "amount": rng.gamma(2, scale, size).round(2),
            "items": 1 + rng.poisson(2, size),
            "payment": rng.choice(["card", "cash", "wallet"], size, p=shares),
        }
    )


days = pd.date_range("2024-01-01", "2024-05-10").strftime("%Y-%m-%d")

# %%
# Eight weeks are the reference. Then the days come one by one.

monitor = ts.DriftMonitor(run_length=1000, random_state=0)
monitor.fit(pd.concat(map(orders, days[:56])), time="day")
for day in days[56:]:
    monitor.partial_fit(orders(day))
print(monitor.summary())

# %%
# The evidence stays low for six weeks, and then climbs in the columns that changed.

ts.DriftDisplay.from_estimator(monitor)
plt.show()

# %%
# Both changes were intended, so the days since then become the reference.

print(monitor.accept().summary())
