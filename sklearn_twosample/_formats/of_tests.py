"""The upgrades of a fitted test. Each changes its state in place."""

from typing import Any

import numpy as np

from .._compare.aspects import Aspect
from .._compare.effects import effects_of
from .._compare.estimate import MEAN_KEYS, Estimate, estimate_columns
from .._compare.finding import Finding
from .._compare.location import ks_location, location_shift
from .._compare.sets import RowSet, SetKind
from .._compare.sides import Sides
from .._explain.explanation import Explanation
from .._geometry.ranks import Ranks
from .._input.keywords import DesignVariables
from .._input.records import plain_record
from .._random import RandomStreams
from .._typing import Attributes
from .._words.designs import EARLIER_ADJUSTMENT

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
#: The sets that the findings of format 3 named by their kind.
_SET_KINDS = {
    "share": SetKind.VALUE,
    "spike": SetKind.HEAP,
    "range": SetKind.RANGE,
    "missing": SetKind.MISSING,
    "unique": SetKind.UNIQUE,
    "far": SetKind.FAR,
}


def from_format_1(state: Attributes) -> None:
    """Add the attributes that format 1 lacked, such as the effect size.

    Format 1 knew only two samples of numbers with no design, so these can be worked out
    from the stored scores and labels. It kept the described column with the rows of X
    first, and that is put back into input order.
    """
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
    """Return the ``results_`` and effect p-values that a ``FeaturewiseTest`` lacked.

    Format 1 did not keep the columns, so their effect sizes are NaN.
    """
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
    """Gather the private attributes into ``_explanation_``.

    The effect sizes of format 2 ignored the blocks. That is recorded, so that the
    summary can say so.
    """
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
    """Upgrade the adjusted means, the notes on columns, and the stored regions."""
    _adjusted_means_for_regression(state)
    if "adjusted_pvalues_" in state:
        width = state["n_features_in_"]
        # Formats 1 and 2 lack some of these.
        state.setdefault("_farthest_samples_", np.zeros(width, np.intp))
        state.setdefault("_rows_compared_", np.full(width, sum(state["n_samples_"])))
        for note in state.setdefault("_notes_", []):
            note["findings"] = [
                _finding_of_format_3(note["index"], *fields).stored()
                for fields in note["findings"]
            ]
    if "_regions_" in state:
        state["_regions_"] = _with_each_link_once(state["_regions_"])


def _adjusted_means_for_regression(state: Attributes) -> None:
    """Under covariates, keep the column's adjusted means in place of its regression."""
    stored = state["_explanation_"]
    regression = stored.pop("regression", None)
    if stored.get("adjustment"):
        stored["adjustment"] = [*stored["adjustment"], EARLIER_ADJUSTMENT]
    if regression is None:
        return
    comparison = Explanation(**stored).comparison(state["sample_labels_"])
    residuals = (stored["column"]["values"] - regression["values"])[comparison.is_used]
    means = estimate_columns(residuals[:, None], comparison.sides)
    means = means._replace(error=means.error * np.sqrt(regression["inflation"]))
    stored["adjusted_means"] = means.at(0)._asdict()


def _finding_of_format_3(
    column: int,
    kind: str,
    size: float,
    figures: tuple[float, float],
    side: int,
    span: tuple[float, float] | None,
    measure: str,
) -> Finding:
    """A note's finding, from the fields that it had. It has no error and no p-value."""
    shares = Estimate.of_figures(*figures)
    if kind == "opposite":
        counts = shares._replace(difference=np.nan)
        return Finding(Aspect.OPPOSITE_SHIFTS, counts, size=size, column=column)
    aspect = Aspect.SHARE
    if kind == "infinite" and span:
        aspect = Aspect.INFINITY if span[0] > 0 else Aspect.MINUS_INFINITY
        rows = RowSet.of_value(span[0])
    elif span is None or kind == "missing":
        rows = RowSet(_SET_KINDS[kind])
    else:
        rows = RowSet(_SET_KINDS[kind], float(span[0]), float(span[1]))
    return Finding(aspect, shares, rows=rows, size=size, column=column)


def _with_each_link_once(regions: list[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """Return the regions, with at most one link sentence for each pair of columns.

    A region is a tuple with its p-value at index 4, and last a sentence on how the link
    between two columns differs, or None. The region with the smallest p-value keeps its
    sentence. Format 3 kept the pair's names nowhere but at the start of that sentence,
    so they are read from there.
    """
    pvalues = [region[4] for region in regions]
    upgraded, pairs_seen = list(regions), set()
    for k in np.argsort(pvalues, kind="stable").tolist():
        *fields, link = regions[k]
        pair = link and link.partition(" differs: ")[0]
        if pair in pairs_seen:
            upgraded[k] = (*fields, None)
        pairs_seen.add(pair)
    return upgraded
