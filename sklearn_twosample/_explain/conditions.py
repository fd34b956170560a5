"""The part of a summary that says how sure the verdict is, and what it rests on."""

import numpy as np

from .._design.blocks import are_matched_sets, unpartnered
from .._input.keywords import holds_several
from .._words import designs, verdicts
from .outcome import Outcome


def verdict_line(outcome: Outcome, alpha: float, subject: str) -> str:
    """Whether ``subject`` finds a difference, and between which samples."""
    differs = outcome.pvalue <= alpha
    return verdicts.verdict(
        subject, differs, outcome.sample_names, outcome.n_samples, alpha
    )


def pvalue_line(outcome: Outcome, alpha: float) -> str:
    """The p-value, with how it was found and how precisely."""
    pvalue, error, tail = outcome.pvalue, outcome.pvalue_error, outcome.explanation.tail
    if outcome.method in ("exact", "asymptotic"):
        return verdicts.computed_pvalue(pvalue, outcome.method)
    if tail:
        return verdicts.far_tail_pvalue(pvalue, error, is_floor=tail == "floor")
    assert outcome.null_distribution is not None
    n_draws = len(outcome.null_distribution)
    return verdicts.resampled_pvalue(
        pvalue, error, alpha, outcome.method, n_draws, outcome.has_auto_permutations
    )


def condition_lines(outcome: Outcome) -> list[str]:
    """Return the sentences on the design, and on what the test did to the data."""
    explanation = outcome.explanation
    lines = _design_lines(outcome)
    if explanation.warning:
        lines.append(explanation.warning)
    if explanation.design:
        lines += _lost_row_lines(outcome) + _block_lines(outcome)
    if explanation.is_rescaled and outcome.n_features > 1:
        lines.append(designs.RESCALED)
    if explanation.direction:
        lines.append(designs.one_sided(explanation.direction))
    return lines


def _design_lines(outcome: Outcome) -> list[str]:
    """Return the sentences on the weights, or covariates, or groups and strata.

    Only the first of those three that the fit had is described.
    """
    design, adjustment = outcome.explanation.design, outcome.explanation.adjustment

    def count(name: str) -> int:
        if name not in design:
            return 0
        return len(np.unique(design[name][outcome.sample_labels >= 0]))

    if "weights" in design:
        return [designs.weighted(outcome.effective_sizes, "groups" in design)]
    if adjustment:
        # Fits of format 3 have no chances, and did not always allow for their groups.
        if "groups" in design and "chances" in design:
            return [*adjustment, designs.respected(count("groups"))]
        return list(adjustment)
    return [designs.respected(count("groups"), count("strata"))] if design else []


def _lost_row_lines(outcome: Outcome) -> list[str]:
    """Return the sentences on rows that could not be compared, if there are any.

    One counts the rows that have a counterpart from another sample in their block. The
    other names the column in which missing values leave the fewest rows.
    """
    labels, blocks = outcome.comparison.labels, outcome.comparison.sides.blocks
    n_rows = len(labels) + outcome.explanation.n_unmatched
    n_compared = len(labels) if blocks is None else holds_several(labels, blocks).sum()
    lines = []
    if n_compared < n_rows and not outcome.explanation.adjustment:
        lines.append(designs.rows_without_counterpart(n_compared, n_rows))
    columns = outcome.columns
    if columns and columns.n_compared.min() < len(labels):
        j = columns.n_compared.argmin()
        lines.append(
            designs.rows_lost_to_missing(columns.n_compared[j], columns.names[j])
        )
    return lines


def _block_lines(outcome: Outcome) -> list[str]:
    """Return the sentences on which rows were compared with which, under blocks."""
    comparison = outcome.comparison
    labels, variables = comparison.labels, comparison.variables
    blocks, kind = comparison.sides.blocks, comparison.block_kind
    if blocks is None or kind is None:
        return []
    if not outcome.explanation.is_within_blocks:
        return [designs.across_blocks(kind)]
    lines = [designs.within_blocks(kind)]
    if variables.weights is None:
        in_sets = are_matched_sets(labels, variables)
        cells = blocks[in_sets] * comparison.n_samples + labels[in_sets]
        some_set_repeats_a_label = len(np.unique(cells)) < len(cells)
        if some_set_repeats_a_label:
            lines.append(designs.MATCHED_SETS)
    is_alone = unpartnered(labels, variables) & holds_several(labels, blocks)
    if is_alone.any():
        lines.append(designs.rows_without_partner(int(is_alone.sum())))
    return lines


def caveat_line(outcome: Outcome, alpha: float) -> str:
    """Return the caveat that follows a verdict of no difference.

    It says that the rows or the permutations were too few to reach ``alpha``, if so.
    Otherwise it says that a large p-value is no proof of sameness, and suggests
    ``align=True`` where that could help.
    """
    explanation, drawn = outcome.explanation, outcome.null_distribution
    if explanation.least_pvalue > alpha:
        has_design = bool(explanation.design)
        return verdicts.level_out_of_reach(explanation.least_pvalue, has_design)
    if (
        drawn is not None
        and len(drawn) * alpha < 2
        and not outcome.has_auto_permutations
    ):
        return verdicts.too_few_draws(is_exact=outcome.method == "exact")
    is_unaligned = explanation.align is None and not explanation.adjustment
    if outcome.could_gain_by_aligning and is_unaligned and explanation.design:
        return verdicts.no_proof_of_sameness(outcome.comparison.block_kind)
    return verdicts.no_proof_of_sameness(None)


def standing_out_lines(outcome: Outcome, alpha: float) -> list[str]:
    """Return a sentence on which samples differ most from the rest, in a list.

    The list is empty if there are only two samples.
    """
    one_vs_rest = outcome.explanation.one_vs_rest
    if one_vs_rest is None:
        return []
    z, pvalues = one_vs_rest["zscore"], one_vs_rest["pvalue"]
    # One odd sample makes every other differ from the rest too, though by much less.
    stands_out = (pvalues <= alpha) & (z >= z.max() / 2)
    names = [outcome.sample_names[k] for k in np.argsort(-z) if stands_out[k]]
    return [verdicts.samples_standing_out(names, len(z))]
