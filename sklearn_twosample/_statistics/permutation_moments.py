"""The exact mean and covariance of c'Kc and c'K1 when single rows move within strata.

The submatrix of K for two strata splits into a constant, terms of one row, and a rest
whose rows add up to 0. The three parts are uncorrelated (Hoeffding's decomposition).
"""

import numpy as np

from .._typing import Flags, Floats, Indices

#: Gauss-Hermite quadrature on three nodes is exact up to degree 5, and so for the mean
#: and variance of any statistic that is quadratic in the two sums.
_N_NODES = 3


class PermutationMoments:
    """The moments of the two sums, for a contrast c that is centred in each stratum."""

    def __init__(
        self, by_stratum: Floats, squares: Floats, strata: Indices, in_x: Flags
    ) -> None:
        """Work the moments out from sums over K.

        ``by_stratum`` has shape (strata, N), and holds each row's sum over each
        stratum. ``squares`` has shape (strata, strata), and holds the sum of the
        squared entries of each submatrix.
        """
        sizes = np.bincount(strata).astype(np.float64)
        m = np.bincount(strata, in_x)
        n = sizes - m
        # In a stratum too small for these divisors, what they divide is 0.
        n_pairs = np.maximum(sizes * (sizes - 1), 1)
        less_two = np.maximum(sizes - 2, 1)
        less_three = np.maximum(sizes - 3, 1)
        # In a stratum, the variance of c'a for a centred vector a is this times a'a.
        sampling_factors = m * n / n_pairs

        # The constant of each submatrix, and its terms of one row.
        totals = np.array([np.bincount(strata, sums) for sums in by_stratum])
        row_terms = by_stratum - (totals / sizes)[:, strata]
        row_squares = np.array([np.bincount(strata, terms**2) for terms in row_terms])

        # The rest, between two strata, whose labels are independent.
        rest_between = squares - totals**2 / np.outer(sizes, sizes)
        rest_between -= row_squares / sizes[:, None] + row_squares.T / sizes
        np.fill_diagonal(rest_between, 0)
        rest_variance = 2 * np.einsum(
            "h,hg,g->", sampling_factors, rest_between, sampling_factors
        )

        # The rest within a stratum. It counts by the chance that, of four given rows,
        # the first two are in X and the others in Y.
        rest_within = squares.diagonal() - totals.diagonal() ** 2 / n_pairs
        rest_within -= 2 * row_squares.diagonal() / less_two
        chances = m * (m - 1) * n * (n - 1) / (n_pairs * less_two * less_three)
        rest_variance += 2 * np.sum(rest_within * chances)

        # c'K1 is linear in c, and the zero diagonal leaves a part of c'Kc that is too.
        terms_in_own_stratum = row_terms[strata, np.arange(len(strata))]
        slopes = (2 * (m - n) / (sizes * less_two))[strata]
        linear = np.array([terms_in_own_stratum * slopes, row_terms.sum(axis=0)])

        #: Of c'Kc and c'K1, in that order.
        self.covariance = np.einsum(
            "ai,i,bi->ab", linear, sampling_factors[strata], linear
        )
        self.covariance[0, 0] += max(rest_variance, 0)
        #: Of c'Kc. That of c'K1 is 0.
        self.mean = -float(np.sum(totals.diagonal() / n_pairs * m * n / sizes))
        #: c'c, which is the same for every labelling.
        self.squared_length = float(np.sum(m * n / sizes))

    def points(self) -> tuple[Floats, Floats, Floats]:
        """Return a quadrature of the normal law with these moments.

        The three arrays hold c'Kc and c'K1 at each point, and weights that sum to 1.
        """
        nodes, node_weights = np.polynomial.hermite_e.hermegauss(_N_NODES)
        first, second = (grid.ravel() for grid in np.meshgrid(nodes, nodes))
        weights = np.outer(node_weights, node_weights).ravel()
        # c'Kc is its regression on c'K1, plus an independent residual.
        (form_variance, covariance), (_, linear_variance) = self.covariance
        slope = covariance / linear_variance if linear_variance > 0 else 0.0
        residual_deviation = np.sqrt(max(form_variance - slope * covariance, 0))
        c_k_1 = np.sqrt(linear_variance) * first
        c_k_c = self.mean + slope * c_k_1 + residual_deviation * second
        return c_k_c, c_k_1, weights / weights.sum()
