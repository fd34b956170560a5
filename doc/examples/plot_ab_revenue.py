"""
An A/B test on revenue
======================

Most visitors buy nothing. A new checkout page makes more of them buy, but only on
phones. The report says how many euros that is worth, whether more people buy or each
spends more, and in which segment.
"""

import numpy as np
import pandas as pd

from sklearn_twosample import ForestDisplay, TwoSampleReport

rng, size = np.random.default_rng(0), 30_000
page = rng.choice(["new", "old"], size)
device = rng.choice(["phone", "desktop", "tablet"], size, p=[0.5, 0.35, 0.15])
buys = rng.random(size) < 0.05 + 0.04 * (page == "new") * (device == "phone")
euros = buys * rng.lognormal(3.5, 0.7, size)
visits = pd.DataFrame({"device": device, "euros": euros})

report = TwoSampleReport(random_state=0).fit(visits, page, strata="device")
print(report.summary())

# %%
# ``strata_results_`` holds the figures of the plot.

ForestDisplay.from_estimator(report, "euros")
