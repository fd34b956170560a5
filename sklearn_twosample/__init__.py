"""Nonparametric two-sample tests as scikit-learn estimators."""

import copyreg
from typing import Any

from . import base, datasets
from ._change_points.detector import ChangePointDetector
from ._combined.featurewise import FeaturewiseTest
from ._combined.omnibus import OmnibusTest
from ._combined.post_hoc import PostHocTest
from ._combined.search import TwoSampleSearch
from ._custom.permutation import PermutationTest
from ._displays.balance import BalanceDisplay
from ._displays.change_points import ChangePointDisplay
from ._displays.featurewise import FeaturewiseDisplay
from ._displays.forest import ForestDisplay
from ._displays.graph import GraphDisplay
from ._displays.local import LocalDisplay
from ._displays.monitor import DriftDisplay
from ._displays.null_distribution import NullDistributionDisplay
from ._displays.symmetry import SymmetryDisplay
from ._graphs.cross_match import CrossMatchTest
from ._graphs.edge_count import EdgeCountTest
from ._graphs.friedman_rafsky import FriedmanRafskyTest
from ._graphs.hamiltonian import HamiltonianRunTest
from ._graphs.nearest_neighbor import NearestNeighborTest
from ._input.pooling import pool
from ._learning.classifier import ClassifierTest
from ._local.local import LocalTest
from ._monitor.monitor import DriftMonitor
from ._pairwise.aslan_zech import AslanZechTest
from ._pairwise.balls import BallDivergenceTest, HallTajvidiTest
from ._pairwise.biswas_ghosh import BiswasGhoshTest
from ._pairwise.energy import EnergyTest
from ._pairwise.marginal_cvm import MarginalCvMTest
from ._pairwise.mmd import MMDTest
from ._pairwise.permanova import PermanovaTest
from ._planning.august import august_power, august_sample_size
from ._planning.simulation import RejectionRate, rejection_rate
from ._ranks.august import AugustTest
from ._ranks.contingency import ContingencyTest
from ._ranks.ecdf import ECDFTest
from ._ranks.rank import RankTest
from ._report.report import TwoSampleReport
from ._version import __version__ as __version__

__all__ = [
    "AslanZechTest",
    "AugustTest",
    "BalanceDisplay",
    "BallDivergenceTest",
    "BiswasGhoshTest",
    "ChangePointDetector",
    "ChangePointDisplay",
    "ClassifierTest",
    "ContingencyTest",
    "CrossMatchTest",
    "DriftDisplay",
    "DriftMonitor",
    "ECDFTest",
    "EdgeCountTest",
    "EnergyTest",
    "FeaturewiseDisplay",
    "FeaturewiseTest",
    "ForestDisplay",
    "FriedmanRafskyTest",
    "GraphDisplay",
    "HallTajvidiTest",
    "HamiltonianRunTest",
    "LocalDisplay",
    "LocalTest",
    "MMDTest",
    "MarginalCvMTest",
    "NearestNeighborTest",
    "NullDistributionDisplay",
    "OmnibusTest",
    "PermanovaTest",
    "PermutationTest",
    "PostHocTest",
    "RankTest",
    "RejectionRate",
    "SymmetryDisplay",
    "TwoSampleReport",
    "TwoSampleSearch",
    "august_power",
    "august_sample_size",
    "base",
    "datasets",
    "pool",
    "rejection_rate",
]


def _new(name: str, *arguments: object) -> object:
    """A blank instance of a public class. Pickles call this, so it must stay here."""
    kind = globals()[name]
    return kind.__new__(kind, *arguments)


def _reduce(instance: Any) -> tuple[Any, ...]:
    _, (kind, *arguments), *state = instance.__reduce_ex__(2)
    return _new, (kind.__name__, *arguments), *state


# Pickles name this module alone, so that a class can move without breaking them.
for _name in __all__:
    if isinstance(globals()[_name], type):
        copyreg.pickle(globals()[_name], _reduce)
