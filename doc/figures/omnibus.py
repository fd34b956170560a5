"""The omnibus test's power on the alternatives that were kept for judging it."""

import matplotlib.pyplot as plt
import pandas as pd

from benchmarks.common import RESULTS

found = pd.read_csv(RESULTS / "omnibus_judging.csv")
found = found.iloc[(found.omnibus - found.best).argsort()]
names = found.alternative + " (" + found["best test"] + ")"
figure, ax = plt.subplots(figsize=(9, 9), layout="constrained")
ax.hlines(names, found.omnibus, found.best, color="0.75")
ax.plot(found.energy, names, "|", color="0.4", label="EnergyTest")
ax.plot(found.best, names, "s", color="tab:orange", ms=5, label="best single test")
ax.plot(found.omnibus, names, "o", color="tab:blue", label="OmnibusTest")
ax.set(
    xlabel="Power", xlim=(0, 1.02), ylabel="Alternative, features (best single test)"
)
ax.margins(y=0.02)
figure.legend(loc="outside upper center", ncols=3)
