"""Time and memory against size, and power against time."""

import matplotlib.pyplot as plt
import pandas as pd

from benchmarks.common import RESULTS


def scale():
    found = pd.read_csv(RESULTS / "scale.csv").query("input == 'normal'")
    figure, (time, memory) = plt.subplots(1, 2, figsize=(9, 5), layout="constrained")
    for test, runs in found.groupby("test", sort=False):
        if len(runs) > 1:
            style = "x--" if runs.rows.max() > 10**5 else ".-"
            time.loglog(runs.rows, runs.seconds, style, label=test)
            memory.loglog(runs.rows, runs.MB, style)
    time.set(xlabel="Rows", ylabel="Seconds")
    memory.set(xlabel="Rows", ylabel="MB above the input")
    figure.legend(loc="outside lower center", ncols=3)


def landmarks():
    found = pd.read_csv(RESULTS / "landmarks.csv")
    _, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    for ax, change in zip(axes, ["shift", "scale"], strict=True):
        for way, runs in found.groupby("way", sort=False):
            (line,) = ax.semilogx(runs.seconds, runs[change], "o-", label=way)
            if way == "exact":
                continue
            # Lines meet at the top, so ours is marked above and the others below.
            offset = 0, 6 if way == "n_components" else -13
            style = {"size": 8, "ha": "center", "color": line.get_color()}
            for _, run in runs.iterrows():
                place = run.seconds, run[change]
                ax.annotate(
                    run.setting, place, offset, textcoords="offset points", **style
                )
        ax.set(title=f"Change of {change}", xlabel="Seconds a fit", ylim=(0, 1.08))
    axes[0].set_ylabel("Power")
    axes[0].legend(loc="lower right")
