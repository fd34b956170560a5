"""Count the cells that agree with the printed tables, and list the others."""

import numpy as np
import pandas as pd

from benchmarks.common import RESULTS, save

PAPERS = "biswas_ghosh", "hamiltonian_runs", "aslan_zech", "marginal_cvm"
#: The papers' own repeats, where they are not 1000.
THEIR_REPEATS = {
    "Biswas-Ghosh 1": 200,
    "Biswas-Ghosh 2": 500,
    "Biswas-Ghosh 3": 200,
    "Runs 1": 500,
    "Marginal CvM 4": 500,
}


def cells():
    """Every printed cell; it agrees if within three standard errors of ours."""
    found = pd.concat(pd.read_csv(RESULTS / f"{name}.csv") for name in PAPERS)
    found = found.dropna(subset="printed").reset_index(drop=True)
    theirs, ours = found.table.map(THEIR_REPEATS).fillna(1000), found.repeats
    power = (found.printed * theirs + found.obtained * ours + 1) / (theirs + ours + 2)
    error = np.sqrt(power * (1 - power) * (1 / theirs + 1 / ours))
    return found.assign(agrees=(found.obtained - found.printed).abs() <= 3 * error)


def main():
    found = cells()
    counts = found.groupby("table", sort=False).agrees.agg(cells="size", agree="sum")
    save(counts.reset_index(), "papers_agreement", quick=False)
    others = found[~found.agrees]
    text = [f"{c.row} ({c.printed:.2f}, {c.obtained:.2f})" for c in others.itertuples()]
    listed = others.assign(cells=text).groupby(["table", "test"]).cells.agg(" | ".join)
    listed = listed.reset_index(name="rows (printed, obtained)")
    save(listed, "papers_disagreement", quick=False)


if __name__ == "__main__":
    main()
