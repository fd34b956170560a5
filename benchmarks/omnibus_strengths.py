"""Set the strength of each case by a staircase, on the single tests alone.

A case that has a strength already keeps it; delete its line to set it again.
"""

import numpy as np
import pandas as pd
from tqdm import tqdm

from benchmarks.common import parser, save
from benchmarks.omnibus import single_pvalues
from benchmarks.omnibus_cases import STRENGTHS, Case, add_options, hard, judging, tuning

#: Some single test reaches 0.01 about as often as the best one reaches 0.05.
TARGET, PERMUTATIONS = 0.7, 99
#: That leaves the best test nearer 0.8 than 0.7, so the hard cases aim lower.
HARD_TARGET = 0.55
#: Larger cases are too slow for this, and keep their first guess.
MOST_ROWS = 1000


def staircase(case, steps, target):
    visited = []
    for step in range(steps):
        X, Y = case.samples(3, step)
        if len(X) + len(Y) > MOST_ROWS and not step:
            return case.strength
        is_found = (
            min(single_pvalues(X, Y, case.metric, step, PERMUTATIONS).values()) <= 0.01
        )
        case = case._replace(
            strength=case.strength * np.exp((target - is_found) * 1.5 / (step + 5))
        )
        visited.append(case.strength)
    return float(f"{np.mean(visited[steps // 2 :]):.3g}")


def main():
    options = add_options(parser(__doc__, repeats=40)).parse_args()
    sets = {
        "judging": judging.cases(options.data, options.embeddings),
        "tuning": tuning.by_staircase(options.data, options.embeddings),
        "hard": hard.half(0) | hard.half(1),
    }
    known = pd.read_csv(STRENGTHS, index_col=[0, 1]).strength.to_dict()
    steps = 1 if options.quick else options.repeats
    for which, cases in sets.items():
        target = HARD_TARGET if which == "hard" else TARGET
        for name, rest in tqdm(cases.items()):
            if rest[0] and (which, name) not in known:
                known[which, name] = staircase(Case(name, *rest), steps, target)
    rows = [(*key, strength) for key, strength in known.items()]
    save(
        pd.DataFrame(rows, columns=["set", "case", "strength"]),
        "omnibus_strengths",
        options.quick,
    )


if __name__ == "__main__":
    main()
