"""Confounded studies: each design, with each kind of outcome.

In all of them the covariates drive both the label and the outcome.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit


class Layout(NamedTuple):
    """A study before its outcome is drawn."""

    covariates: pd.DataFrame
    treated: np.ndarray
    chances: np.ndarray
    #: What the covariates and the blocks add to the outcome, on its own scale.
    risk: np.ndarray
    #: The other keywords of fit.
    design: dict
    #: For least squares: each row's fixed effect, and its cluster.
    blocks: np.ndarray | None = None
    clusters: np.ndarray | None = None
    #: The deviation of the noise in a continuous outcome.
    spread: np.ndarray | float = 1.0


def _frame(columns):
    return pd.DataFrame(columns).add_prefix("z")


def _assigned(rng, logits):
    return rng.random(len(logits)) < expit(logits), expit(logits)


def five_covariates(rng):
    """They explain over 90% of a continuous outcome."""
    Z = rng.normal(size=(600, 5))
    assigned = _assigned(rng, Z @ [0.5, 0.4, -0.3, 0.2, 0])
    return Layout(_frame(Z), *assigned, Z @ [1, 1, -1, 2, 2], {})


def a_square_and_a_product(rng):
    Z = rng.normal(size=(600, 5))
    curved = Z[:, 0] ** 2 - 1 + Z[:, 1] * Z[:, 2]
    return Layout(_frame(Z), *_assigned(rng, 0.5 * curved), curved / 2 + Z[:, 3], {})


def uneven_spread(rng):
    """The covariate that drives the label drives the noise too."""
    Z = rng.normal(size=(600, 5))
    assigned = _assigned(rng, 0.8 * Z[:, 0] - 1)
    return Layout(_frame(Z), *assigned, Z[:, 1], {}, spread=np.exp(0.5 * Z[:, 0]))


def mixed_groups(rng):
    """20 hospitals, each with both labels."""
    hospital, Z = rng.integers(20, size=1000), rng.normal(size=(1000, 2))
    of_label, of_outcome = rng.normal(0, 0.5, (2, 20))[:, hospital]
    assigned = _assigned(rng, Z @ [0.8, 0.3] + of_label - 0.5)
    risk = Z @ [1, 0.5] + of_outcome
    return Layout(_frame(Z), *assigned, risk, {"groups": hospital}, hospital, hospital)


def pairs(rng):
    """300 of them. In each, the row with the higher risk is more often treated."""
    pair, Z = np.arange(600) // 2, rng.normal(size=(600, 2))
    is_first, chance = _assigned(rng, (Z[::2] - Z[1::2]) @ [0.6, 0.2])
    treated = np.column_stack([is_first, ~is_first]).ravel()
    chances = np.column_stack([chance, 1 - chance]).ravel()
    risk = Z @ [1, 0.5] + rng.normal(size=300)[pair]
    return Layout(_frame(Z), treated, chances, risk, {"groups": pair}, pair, pair)


def small_strata(rng):
    """100 strata of 8 rows."""
    stratum, Z = np.arange(800) // 8, rng.normal(size=(800, 2))
    level = rng.normal(0, 0.7, 100)[stratum]
    assigned = _assigned(rng, Z @ [0.8, 0.3] + level / 2 - 0.5)
    risk = Z @ [1, 0.5] + level
    return Layout(_frame(Z), *assigned, risk, {"strata": stratum}, stratum)


def few_clusters(rng):
    """A trial of 6 + 6 clusters of 20 rows, with three covariates of the clusters."""
    cluster, Z = np.arange(240) // 20, rng.normal(size=(12, 3))
    risk = 0.4 * Z.sum(axis=1) + rng.normal(0, 0.25, 12)
    assigned = cluster % 2 == 1, np.full(240, 0.5)
    design = {"groups": cluster}
    return Layout(_frame(Z[cluster]), *assigned, risk[cluster], design, None, cluster)


def many_levels(rng):
    """150 stores of about 7 rows, beside a number."""
    store, age = rng.integers(150, size=1000), rng.normal(size=1000)
    level = rng.normal(size=150)[store]
    covariates = pd.DataFrame({"store": pd.Categorical(store), "age": age})
    assigned = _assigned(rng, level + 0.5 * age)
    return Layout(covariates, *assigned, level + 0.5 * age, {}, store)


LAYOUTS = {
    layout.__name__.replace("_", " "): layout
    for layout in (
        five_covariates,
        a_square_and_a_product,
        uneven_spread,
        mixed_groups,
        pairs,
        small_strata,
        few_clusters,
        many_levels,
    )
}
OUTCOMES = "normal", "yes/no", "count", "skewed"


def expected(outcome, index, spread):
    """The mean of the outcome, where the risk and any effect add up to ``index``."""
    if outcome == "yes/no":
        return expit(index - 1)
    if outcome == "count":
        return np.exp(0.4 * index)
    if outcome == "skewed":
        return np.exp(0.5 * index + (0.5 * spread) ** 2 / 2)
    return index


def study(layout_name, outcome, effect, seed):
    """The layout, the outcomes, and the mean effect on the rows that overlap."""
    names = list(LAYOUTS)
    rng = np.random.default_rng(
        [names.index(layout_name), OUTCOMES.index(outcome), seed]
    )
    layout = LAYOUTS[layout_name](rng)
    index, spread = layout.risk + effect * layout.treated, layout.spread
    if outcome == "yes/no":
        values = rng.random(len(index)) < expected(outcome, index, spread)
    elif outcome == "count":
        values = rng.poisson(expected(outcome, index, spread))
    else:
        values = index + spread * rng.normal(size=len(index))
        values = np.exp(0.5 * values) if outcome == "skewed" else values
    untreated, treated = (
        expected(outcome, layout.risk + shift, spread) for shift in (0, effect)
    )
    weights = layout.chances * (1 - layout.chances)
    return (
        layout,
        values.astype(float),
        np.average(treated - untreated, weights=weights),
    )
