"""The upgrades of a fitted test. Each changes its state in place."""

import numpy as np

from .._compare.effects import effects_of
from .._compare.estimate import MEAN_KEYS, estimate_columns
from .._compare.location import ks_location, location_shift
from .._compare.sides import Sides
from .._explain.comparison import Comparison
from .._explain.explanation import leading_sample
from .._geometry.ranks import Ranks
from .._input.keywords import DesignVariables
from .._input.records import plain_record
from .._random import RandomStreams
from .._typing import Attributes

#: The fields of ``Explanation``, and the attributes that held them in format 2.
_EXPLANATION = {
    "sample_names": "_sample_names_",
    "column": "_column_",
    "design": "_study_",
    "pairs": "_pairs_",
    "splits": "_splits_",
    "one_vs_rest": "_standing_",
    "tail": "_tail_",
    "least_pvalue": "_least_pvalue_",
    "is_rescaled": "_is_rescaled_",
    "warning": "_doubt_",
}
#: For a fit of format 3 that had covariates.
EARLIER_ADJUSTMENT = (
    "This was fitted by an earlier version, whose adjustment could find a false "
    "difference with groups, small strata or a covariate of many levels. Fit it again."
)


def from_format_1(state: Attributes) -> None:
    """Two samples of numbers, with no design. A column was kept with X first."""
    p = state["pvalue_"]
    drawn = state["null_distribution_"]
    labels = state["sample_labels_"]
    count = len(drawn) if state["method_"] == "permutation" else np.inf
    rows = np.argsort(labels, kind="stable")[np.count_nonzero(labels < 0) :]
    scores, sides = state["sample_scores_"][rows], labels[rows].astype(np.intp)
    design, streams = DesignVariables(), RandomStreams(0, len(rows))
    ranks, shares = Ranks(scores[:, None]), Sides(sides, 0, design)
    effects = effects_of(scores[:, None], ranks, [], sides, design, streams)
    column, interval = state["_column_"], None
    if column is not None:
        if column["among"] == 1 and np.array_equal(column["values"], scores):
            interval = effects.of_column(0)[1:]
        values = np.full(len(labels), np.nan)
        values[rows] = column["values"]
        state["_column_"] = plain_record(values) | column | {"values": values}
    state |= {
        "pvalue_error_": (p * (1 - p) / count) ** 0.5,
        "bundle_size_": 1,
        "effective_sizes_": tuple(map(float, state["n_samples_"])),
        "effect_size_": float(effects.size[0]),
        "effect_interval_": interval,
    }
    if "alternative" in state and state["statistic"] == "ks":
        state |= ks_location(ranks, shares, state["alternative"])
    if state.get("statistic") == "mann_whitney":
        state |= location_shift(scores, shares)
    if "adjusted_pvalues_" in state:
        state |= _featurewise_results(state)


def _featurewise_results(state: Attributes) -> Attributes:
    """The columns were not kept, so their effects are unknown: NaN."""
    width = state["n_features_in_"]
    differs = state["adjusted_pvalues_"] <= state["alpha"]
    names = "statistic", "zscore", "pvalue", "adjusted_pvalue"
    results = {
        "feature": list(state.get("feature_names_in_", range(width))),
        "kind": ["number"] * width,
        **{name: state[f"{name}s_"] for name in names},
        **{f"effect_{end}": np.full(width, np.nan) for end in ("size", "low", "high")},
        "verdict": np.where(differs, "differs", "undecided").tolist(),
    }
    return {"results_": results, "_effect_pvalues_": np.zeros(width)}


def from_format_2(state: Attributes) -> None:
    """Gather the private attributes into one, and mark what meant something else."""
    explanation = {
        field: state.pop(attribute)
        for field, attribute in _EXPLANATION.items()
        if attribute in state
    }
    if state.get("alternative", "two-sided") != "two-sided":
        explanation["direction"] = state["alternative"]
    explanation["is_within_blocks"] = False
    state["_explanation_"] = explanation
    if "adjusted_pvalues_" in state:
        # The columns were not kept, so their means are unknown.
        for name in *MEAN_KEYS, "standardized_difference":
            state["results_"][name] = np.full(state["n_features_in_"], np.nan)


def from_format_3(state: Attributes) -> None:
    """Under covariates, keep the column's adjusted means in place of its regression."""
    explanation = state["_explanation_"]
    regression = explanation.pop("regression", None)
    if explanation.get("adjustment"):
        explanation["adjustment"] = [*explanation["adjustment"], EARLIER_ADJUSTMENT]
    if regression is None:
        return
    comparison = Comparison(
        state["sample_labels_"],
        explanation["sample_names"],
        explanation["design"],
        leading_sample(explanation["one_vs_rest"]),
    )
    residuals = explanation["column"]["values"] - regression["values"]
    means = estimate_columns(residuals[comparison.used, None], comparison.shares)
    means = means._replace(error=means.error * np.sqrt(regression["inflation"]))
    explanation["adjusted_means"] = means._asdict()
