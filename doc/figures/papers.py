"""Printed against obtained power, and the papers' power curves."""

import matplotlib.pyplot as plt
import pandas as pd

from benchmarks.common import RESULTS
from benchmarks.papers.report import cells


def tables():
    _, axes = plt.subplots(
        3, 4, figsize=(9, 7), sharex=True, sharey=True, layout="constrained"
    )
    groups = list(cells().groupby("table", sort=False))
    for ax, (name, table) in zip(axes.flat, groups, strict=False):
        ax.plot([0, 1], [0, 1], color="0.7", lw=1)
        colors = table.agrees.map({True: "tab:blue", False: "tab:red"})
        ax.scatter(table.printed, table.obtained, 8, colors, zorder=3)
        ax.set_title(name)
    for ax in axes.flat[len(groups) :]:
        ax.remove()
    plt.gcf().supxlabel("Printed power")
    plt.gcf().supylabel("Obtained power (red: disagrees)")


def _curves(file, table, xlabel):
    found = pd.read_csv(RESULTS / f"{file}.csv").query("table == @table")
    figure, axes = plt.subplots(
        2, 3, figsize=(9, 5.2), sharey=True, layout="constrained"
    )
    for ax, (name, family) in zip(
        axes.flat, found.groupby("row", sort=False), strict=True
    ):
        for test, curve in family.groupby("test", sort=False):
            ax.plot(curve.x, curve.obtained, ".-", label=test)
        ax.set_title(name)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    figure.supxlabel(xlabel)
    figure.supylabel("Power")


def august_2():
    _curves("august", "AUGUST figure 2", "The family's parameter")


def august_3():
    _curves("august", "AUGUST figure 3", "The family's parameter")


def runs_6():
    _curves("hamiltonian_runs", "Runs figure 6", "Rows in each sample")
