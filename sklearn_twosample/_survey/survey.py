"""From the user's input to the report's two fitted tests, and its content."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base import fit_samples, outcome_of
from .._combined.featurewise import FeaturewiseTest
from .._combined.omnibus import OmnibusTest
from .._compare.balance import Balance
from .._compare.copies import near_copies
from .._compare.strata import strata_estimates
from .._design.arrange import comparable
from .._explain import conditions
from .._explain.notes import note_lines, reason_lines
from .._explain.outcome import Outcome
from .._input.callers import check_callers
from .._input.keywords import Keywords
from .._input.reader import Reader
from .._input.samples import Samples, feature_attributes
from .._local.regions import links_of
from .._parallel import Runner
from .._typing import Attributes
from .._version import __version__
from .._warnings import warn, warnings_as_notes
from .._words import doubts, verdicts
from . import sections
from .cards import cards_of, highlight_lines
from .content import BalanceEntry, Content, Run, SampleEntry, Settings
from .strata import strata_entries
from .table import SurveyedTable


class CheckedInput(NamedTuple):
    samples: Samples
    #: The same, with a finite stand-in for each infinite value.
    finite: Samples
    #: What reading them warned of, which whoever is handed the page should see too.
    warnings: list[str]


def read_input(
    X: Any, Y: Any, keywords: Keywords, seed: int, owner: type
) -> CheckedInput:
    """Read and check the user's input, and return the rows that can be compared.

    Missing values are kept. Samples with fewer than two rows are dropped, and so may be
    rows with no counterpart under the design. ``seed`` picks the rows that are checked
    for being near copies, and ``owner`` is the report's class. Warnings are raised, and
    are also returned so that the page can show them.
    """
    with warnings_as_notes() as warnings:
        samples = Reader("include").read(X, Y, keywords)
        check_callers(samples, owner)
        samples = comparable(samples.without_small(2), chooses_alignment=True)
        samples = samples.without_small(2)
        finite = _with_finite_values(samples)
        copies = near_copies(finite, seed)
        if copies:
            warn(doubts.near_copies(copies, samples.names))
    for warning in warnings:
        warn(warning)
    return CheckedInput(samples, finite, warnings)


def _with_finite_values(samples: Samples) -> Samples:
    """Return the samples with each infinity replaced by a value far past the rest.

    The omnibus test needs this, since distances cannot be infinite. The stand-in keeps
    the sign, and is twice the column's largest finite magnitude, plus 1.
    """
    values = samples.table.values
    if samples.table.is_sparse or not np.isinf(values).any():
        return samples
    reach = 2 * np.where(np.isfinite(values), np.abs(values), 0).max(axis=0) + 1
    table = replace(samples.table, values=values.clip(-reach, reach))
    return replace(samples, table=table)


def survey(
    checked: CheckedInput, settings: Settings, n_jobs: int | None, verbose: int
) -> Attributes:
    """Fit a ``FeaturewiseTest`` and an ``OmnibusTest``; return the report's attributes.

    The result maps each fitted attribute's name to its value. All that the page and the
    summary say is under ``_content_``.
    """
    samples, alpha = checked.samples, settings["alpha"]
    featurewise = FeaturewiseTest(
        **settings, nan_policy="include", n_jobs=n_jobs, verbose=verbose
    )
    omnibus = OmnibusTest(
        n_permutations=settings["n_permutations"],
        nan_policy="include",
        n_jobs=n_jobs,
        random_state=settings["random_state"],
        verbose=verbose,
    )
    with Runner(n_jobs, verbose) as runner:
        fit_samples(featurewise, samples, runner)
        fit_samples(omnibus, checked.finite, runner, true_samples=samples)

    table = SurveyedTable(samples, featurewise)
    content = _content(table, omnibus, featurewise, settings, checked.warnings)
    attributes = feature_attributes(samples.width, samples.table.labels)
    attributes.update(
        omnibus_=omnibus,
        featurewise_=featurewise,
        pvalue_=omnibus.pvalue_,
        _content_=content,
    )
    strata = strata_estimates(samples, table.columns.order, table.columns.samples)
    if strata:
        attributes["strata_results_"] = strata.as_results(samples, alpha)
        content["strata"] = strata_entries(table, strata)
    if samples.covariates:
        attributes["balance_"] = omnibus.balance_
        content["balance"] = _balance_entries(omnibus.balance_)
    return attributes


def _content(
    table: SurveyedTable,
    omnibus: OmnibusTest,
    featurewise: FeaturewiseTest,
    settings: Settings,
    warnings: list[str],
) -> Content:
    """Return all that the report says, except its sections on strata and on balance.

    Regions and typical rows are sought only if the omnibus test finds a difference.
    """
    samples, alpha, whole = table.samples, table.alpha, outcome_of(omnibus)
    differs = bool(whole.pvalue <= alpha)
    cards = cards_of(table)
    regions, typical_rows = [], []
    if differs:
        regions = sections.regions_of(samples, settings["random_state"], alpha)
        typical_rows = sections.typical_rows(table, cards, whole.sample_scores)
    sizes = zip(samples.names, samples.sizes, whole.effective_sizes, strict=True)
    return Content(
        differs=differs,
        pvalue=whole.pvalue,
        verdict=conditions.verdict_line(whole, alpha, verdicts.THE_REPORT),
        evidence=_evidence_lines(table, whole),
        selection=featurewise.findings(alpha) + reason_lines(table.columns.notes),
        highlights=highlight_lines(table, cards),
        artefacts=verdicts.artefacts([samples.table.name(j) for j in table.splits]),
        samples=[
            SampleEntry(name=name, rows=size, effective_rows=effective_size)
            for name, size, effective_size in sizes
        ],
        columns=[card.entry for card in cards],
        missing=sections.missing_entries(table),
        dependence=sections.dependence_lines(table),
        typical_rows=typical_rows,
        warnings=warnings,
        run=Run(
            version=__version__,
            parameters=settings,
            code=_code(settings, samples),
            method=whole.method,
            bundle_size=omnibus.bundle_size_,
        ),
        regions=[sections.region_entry(region, samples.names) for region in regions],
        links=links_of(regions),
    )


def _evidence_lines(table: SurveyedTable, whole: Outcome) -> list[str]:
    """Return the sentences on the omnibus p-value, its assumptions and any caveat.

    ``whole`` is the outcome of the omnibus test. If that finds no difference, but some
    column has a note on what its effect size hides, a last sentence says so.
    """
    lines = [conditions.pvalue_line(whole, table.alpha)]
    lines += conditions.condition_lines(table.outcome)
    if whole.pvalue <= table.alpha:
        return lines + conditions.standing_out_lines(whole, table.alpha)
    lines.append(conditions.caveat_line(whole, table.alpha))
    if note_lines(table.columns.notes, {}):
        lines.append(verdicts.EVEN_SO)
    return lines


def _code(settings: Settings, samples: Samples) -> str:
    """The call that repeats the report, with dots for a keyword that held data."""
    parameters = ", ".join(f"{name}={value!r}" for name, value in settings.items())
    arguments = ["Z", "labels"] if len(samples.source) == 1 else ["X", "Y"]
    for name, value in samples.keywords.items():
        arguments.append(f"{name}=..." if value is None else f"{name}={value!r}")
    return f"TwoSampleReport({parameters}).fit({', '.join(arguments)})"


def _balance_entries(balance: Balance) -> list[BalanceEntry]:
    rows = zip(balance["covariate"], balance["before"], balance["after"], strict=True)
    return [
        BalanceEntry(name=str(name), before=float(before), after=float(after))
        for name, before, after in rows
    ]
