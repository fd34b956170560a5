"""The alternatives on which OmnibusTest is tuned, and those on which it is judged.

A case's strength is set so that the best single test has a power of about 0.7, without
regard to any combination. Where ``results/omnibus_strengths.csv`` has one, the number
in the code was only the first guess.
"""

from collections.abc import Callable
from typing import NamedTuple
from zlib import crc32

import numpy as np
import pandas as pd

from benchmarks.common import RESULTS

STRENGTHS = RESULTS / "omnibus_strengths.csv"


class Case(NamedTuple):
    name: str
    draw: Callable
    strength: float
    metric: str = "euclidean"

    def samples(self, stream, repeat):
        """Each purpose has a stream of its own."""
        return self.draw(
            self.strength,
            np.random.default_rng([stream, crc32(self.name.encode()), repeat]),
        )


def ready(which, definitions):
    """The cases whose data are at hand, at their strengths."""
    found = (
        pd.read_csv(STRENGTHS, index_col=[0, 1]).strength if STRENGTHS.exists() else {}
    )
    cases = [Case(name, *rest) for name, rest in definitions.items() if rest[0]]
    return [c._replace(strength=found.get((which, c.name), c.strength)) for c in cases]


def add_options(options):
    options.add_argument(
        "--embeddings", action="store_true", help="include the cases that need a model"
    )
    return options
