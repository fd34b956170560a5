"""The omnibus test's default members and their weights.

They were chosen on the alternatives in ``benchmarks/alternatives.py``. A kind of
difference that only one member sees, and no better than a classical test does, needs
a large weight; one that a member sees far better than any other test needs little.
"""

from typing import NamedTuple

from scipy import sparse

from .._calibration.statistic import Combination, Statistic
from .._geometry.distances import MOST_ROWS_KEPT
from .._geometry.pooled import Pooled
from .._geometry.scores import normal_scores, orthonormal_powers
from .._geometry.symmetry import depth_allowed
from .._pairwise.aslan_zech import AslanZechTest
from .._pairwise.biswas_ghosh import BiswasGhoshTest
from .._pairwise.energy import EnergyTest
from .._pairwise.mmd import MMDTest
from .._ranks.august import AugustTest
from .._ranks.ecdf import ECDFTest
from .._typing import Metric
from .components import neighbours, radius, remoteness, second_moments, smooth


class Member(NamedTuple):
    name: str
    weight: float
    statistic: Statistic | Combination


def default_members(pooled: Pooled, metric: Metric) -> list[Member]:
    if metric != "euclidean":
        members = _on_distances(pooled, metric)
    elif pooled.data.shape[1] == 1:
        members = _on_one_feature(pooled)
    elif sparse.issparse(pooled.data):
        members = _on_distances(pooled, metric)
    else:
        members = _on_many_features(pooled)
    for member in members:
        if isinstance(member.statistic, Statistic) and pooled.is_constant:
            member.statistic.without_evidence()
    return members


def _on_one_feature(pooled: Pooled) -> list[Member]:
    pooled = pooled.with_data(pooled.dense) if sparse.issparse(pooled.data) else pooled
    shapes = orthonormal_powers(pooled.ranks.midranks(), 10)[2:]
    members = [
        Member("DTS", 4, ECDFTest("dts")._prepare(pooled)),
        Member("Biswas-Ghosh", 4, BiswasGhoshTest()._prepare(pooled)),
        Member("Cramér-von Mises", 2, ECDFTest("cvm")._prepare(pooled)),
        Member("rank polynomials", 2, smooth(pooled, shapes)),
    ]
    # The only member that takes quadratic time.
    if pooled.size <= MOST_ROWS_KEPT:
        members.append(Member("log-energy", 2, AslanZechTest()._prepare(pooled)))
    if depth := depth_allowed(pooled.m, pooled.n, 4):
        members.append(Member("AUGUST", 1, AugustTest(depth)._prepare(pooled)))
    return members


def _on_many_features(pooled: Pooled) -> list[Member]:
    midranks = pooled.ranks.midranks()
    scores, spreads = orthonormal_powers(normal_scores(midranks), 2)
    ranks, *shapes = orthonormal_powers(midranks, 4)
    log_energy = AslanZechTest()._prepare(pooled.with_data(ranks))
    few_shapes = smooth(pooled, [spreads, *shapes[1:]], few=True)
    return [
        Member("Biswas-Ghosh", 14, BiswasGhoshTest()._prepare(pooled)),
        Member("log-energy of ranks", 16, log_energy),
        Member("products of ranks", 5, second_moments(pooled, scores)),
        Member("nearest neighbours", 8, neighbours(pooled, "euclidean")),
        Member("column ranks", 5, smooth(pooled, [scores], few=True)),
        Member("radius of ranks", 10, radius(pooled, scores)),
        Member("rank polynomials", 1, smooth(pooled, shapes)),
        Member("column polynomials", 1, few_shapes),
        Member("remoteness", 1, remoteness(pooled, "euclidean")),
    ]


def _on_distances(pooled: Pooled, metric: Metric) -> list[Member]:
    median = pooled.bandwidth(metric, "median", all_rows=pooled.size <= MOST_ROWS_KEPT)
    narrow = MMDTest(bandwidth=median / 4, metric=metric)
    return [
        Member("Biswas-Ghosh", 8, BiswasGhoshTest(metric=metric)._prepare(pooled)),
        Member("narrow kernel", 8, narrow._prepare(pooled)),
        Member("energy", 4, EnergyTest(metric=metric)._prepare(pooled)),
        Member("nearest neighbours", 4, neighbours(pooled, metric)),
        Member("remoteness", 1, remoteness(pooled, metric)),
    ]
