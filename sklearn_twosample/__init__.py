"""Nonparametric two-sample tests as scikit-learn estimators."""

from . import datasets
from ._classifier import ClassifierTest
from ._combined.featurewise import FeaturewiseTest
from ._combined.omnibus import OmnibusTest
from ._combined.search import TwoSampleSearch
from ._displays.featurewise import FeaturewiseDisplay
from ._displays.graph import GraphDisplay
from ._displays.null_distribution import NullDistributionDisplay
from ._displays.symmetry import SymmetryDisplay
from ._graphs.cross_match import CrossMatchTest
from ._graphs.edge_count import EdgeCountTest
from ._graphs.friedman_rafsky import FriedmanRafskyTest
from ._graphs.hamiltonian import HamiltonianRunTest
from ._graphs.nearest_neighbor import NearestNeighborTest
from ._input.pooling import pool
from ._pairwise.aslan_zech import AslanZechTest
from ._pairwise.balls import BallDivergenceTest, HallTajvidiTest
from ._pairwise.biswas_ghosh import BiswasGhoshTest
from ._pairwise.energy import EnergyTest
from ._pairwise.marginal_cvm import MarginalCvMTest
from ._pairwise.mmd import MMDTest
from ._planning.august import august_power, august_sample_size
from ._planning.simulation import rejection_rate
from ._ranks.august import AugustTest
from ._ranks.ecdf import ECDFTest
from ._ranks.rank import RankTest

__version__ = "0.1.0"

__all__ = [
    "AslanZechTest",
    "AugustTest",
    "BallDivergenceTest",
    "BiswasGhoshTest",
    "ClassifierTest",
    "CrossMatchTest",
    "ECDFTest",
    "EdgeCountTest",
    "EnergyTest",
    "FeaturewiseDisplay",
    "FeaturewiseTest",
    "FriedmanRafskyTest",
    "GraphDisplay",
    "HallTajvidiTest",
    "HamiltonianRunTest",
    "MMDTest",
    "MarginalCvMTest",
    "NearestNeighborTest",
    "NullDistributionDisplay",
    "OmnibusTest",
    "RankTest",
    "SymmetryDisplay",
    "TwoSampleSearch",
    "august_power",
    "august_sample_size",
    "datasets",
    "pool",
    "rejection_rate",
]
