"""How many dependent cells are worth one independent cell."""

from .._typing import Floats

_FEWEST_BLOCKS = 24


def inflation(residuals: Floats, n_fitted: int) -> float:
    """The long-run variance over the variance, after fitting ``n_fitted`` parameters.

    An AR(1) is fitted to the residuals, and to their means over longer and longer
    blocks, in which a slow wander shows that noise hides from the first lag.
    """
    variance = residuals @ residuals / len(residuals)
    found, length, blocks = 1.0, 1, residuals
    while (total := blocks @ blocks) > 1e-20:
        count = len(blocks)
        rho = float(blocks[1:] @ blocks[:-1] / total)
        # Once some memory has shown, less evidence of more is asked for.
        z = 1.5 if length == 1 else 2.5 if found < 1.5 else 0.5
        if rho + n_fitted / (2 * count) > z / count**0.5:
            # Whatever was fitted took some of the memory with it. And a series that
            # seems to change is one whose memory came out low: add a standard error.
            bias = (n_fitted * (1 + rho) + 2 * rho) / count
            error = max(rho, 0) * ((1 - rho**2) / count) ** 0.5
            rho = min(rho + bias + error, 1 - 1 / count)
            ratio = float(length * total / count / variance)
            found = max(found, ratio * (1 + rho) / (1 - rho))
        if count // 4 < max(_FEWEST_BLOCKS, 2 * n_fitted):
            break
        blocks = blocks[: count - count % 4].reshape(-1, 4).sum(axis=1) / 4
        length *= 4
    return float(found)
