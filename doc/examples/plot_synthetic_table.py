"""
Checking a synthetic table
==========================

In these made-up taxi rides, a tip is recorded only when the fare is paid by card. One
synthesiser draws each column by itself, so every column looks right.
"""

import numpy as np
import pandas as pd

from sklearn_twosample import LocalTest, TwoSampleReport

rng = np.random.default_rng(0)


def rides(size):
    by_card = rng.random(size) < 0.7
    return pd.DataFrame(
        {
            "payment": np.where(by_card, "card", "cash"),
            "tip": by_card * rng.gamma(4, 0.7, size).round(2),
            "miles": rng.lognormal(0.5, 0.8, size),
            "wait": rng.exponential(4, size),
        }
    )


real = rides(2000)
synthetic = rides(2000).apply(rng.permutation)
print(TwoSampleReport(random_state=0).fit(real, synthetic).summary())

# %%
# :class:`~sklearn_twosample.LocalTest` lists the combinations that are wrong. Sample 1
# is the synthetic one.

test = LocalTest(random_state=0).fit(real, synthetic)
print(pd.DataFrame(test.regions_).to_string())

# %%
# Another synthesiser adds a little noise to the real rows. The distributions agree,
# but the report warns of the copies.

noise = rng.lognormal(0, 0.002, (len(real), 2))
copied = real.assign(miles=real.miles * noise[:, 0], wait=real.wait * noise[:, 1])
report = TwoSampleReport(random_state=0).fit(real, copied)
print(f"p = {report.pvalue_:.2f}")
