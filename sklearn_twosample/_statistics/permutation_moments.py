"""The exact mean and covariance of c'Kc and c'K1 when single rows move within strata.

Each block of K, for two strata, splits into a constant, terms of one row, and a rest
whose rows add up to 0. The three parts are uncorrelated (Hoeffding's decomposition).
"""

import numpy as np

from .._typing import Flags, Floats, Indices


class PermutationMoments:
    def __init__(
        self, by_stratum: Floats, squares: Floats, strata: Indices, in_x: Flags
    ) -> None:
        """From each row's sum over each stratum, and each block's sum of squares."""
        sizes = np.bincount(strata).astype(np.float64)
        m = np.bincount(strata, in_x)
        n, pairs = sizes - m, np.maximum(sizes * (sizes - 1), 1)
        #: The variance of c'a, for centred a, is this times a'a.
        spread = m * n / pairs
        totals = np.array([np.bincount(strata, row) for row in by_stratum])
        centred = by_stratum - (totals / sizes)[:, strata]
        of_rows = np.array([np.bincount(strata, row**2) for row in centred])

        rest = squares - totals**2 / np.outer(sizes, sizes)
        rest -= of_rows / sizes[:, None] + of_rows.T / sizes
        np.fill_diagonal(rest, 0)
        variance = 2 * np.einsum("h,hg,g->", spread, rest, spread)

        others = np.maximum(sizes - 2, 1)
        own_rest = squares.diagonal() - totals.diagonal() ** 2 / pairs
        own_rest -= 2 * of_rows.diagonal() / others
        four = m * (m - 1) * n * (n - 1) / (pairs * others * np.maximum(sizes - 3, 1))
        variance += 2 * np.sum(own_rest * four)

        # The zero diagonal leaves a part of c'Kc that is linear in c.
        own = centred[strata, np.arange(len(strata))]
        slopes = (2 * (m - n) / (sizes * others))[strata]
        linear = np.array([own * slopes, centred.sum(axis=0)])
        self.covariance = np.einsum("ai,i,bi->ab", linear, spread[strata], linear)
        self.covariance[0, 0] += max(variance, 0)
        #: c'c, the same for every labelling.
        self.squares = float(np.sum(m * n / sizes))
        self.mean = -float(np.sum(totals.diagonal() / pairs * m * n / sizes))

    def points(self) -> tuple[Floats, Floats, Floats]:
        """c'Kc, c'K1 and weights: a quadrature of the normal law with these moments."""
        nodes, weights = np.polynomial.hermite_e.hermegauss(3)
        first, second = (grid.ravel() for grid in np.meshgrid(nodes, nodes))
        (of_form, crossed), (_, of_linear) = self.covariance
        slope = crossed / of_linear if of_linear > 0 else 0.0
        linear = np.sqrt(of_linear) * first
        residual = np.sqrt(max(of_form - slope * crossed, 0))
        form = self.mean + slope * linear + residual * second
        weights = np.outer(weights, weights).ravel()
        return form, linear, weights / weights.sum()
