"""The sections across columns: missing values, pairs, typical rows and rules."""

import numpy as np

from .._compare.artefacts import splitting_columns
from .._compare.correlations import changed_pairs, pair_candidates
from .._compare.profile import typicality
from .._compare.scale import Scale
from .._compare.shares import share_zscore
from .._explain.outcome import voice_of
from .._input.records import column_record
from .._input.samples import Samples
from .._local.design_columns import with_design_columns
from .._local.regions import Region, find_regions
from .._random import RandomStreams
from .._typing import Floats
from .._words.paragraphs import pair_sentence
from .._words.values import Wording
from .cards import Card
from .content import MissingEntry, RegionEntry, TypicalRow
from .table import SurveyedTable

#: So many pairs of columns are tested for each sample, and so many are told in all.
_MOST_PAIRS = 5
#: The table of typical rows has so many of each sample, in so many columns.
_TYPICAL_ROWS = 3
_TYPICAL_COLUMNS = 5
#: The report takes a short look for rules, and leaves a longer one to LocalTest.
_MOST_REGIONS = 2
_ROWS_SEARCHED = 4000


def missing_entries(table: SurveyedTable) -> list[MissingEntry]:
    """Return each sample's share of missing values, for every column that has any.

    An entry ``differs`` if some sample's share differs from that of the rest, with
    Bonferroni's correction for the number of such columns and samples. Those entries
    come first, and otherwise the widest gap between the shares leads.
    """
    samples, first = table.samples, table.comparisons[0]
    incomplete = np.unique(samples.table.entries(np.isnan)[1]).tolist()
    entries = []
    for j in incomplete:
        is_missing = np.isnan(column_record(samples, j)["values"][first.is_used])
        z = max(abs(share_zscore(is_missing, c.sides)) for c in table.comparisons)
        differs = z > first.level(table.alpha, len(incomplete)).critical_value
        shares = np.sum(table.weights * is_missing, axis=1).tolist()
        entries.append(
            MissingEntry(name=table.names[j], shares=shares, differs=differs)
        )
    entries.sort(key=lambda entry: (not entry["differs"], -np.ptp(entry["shares"])))
    return entries


def dependence_lines(table: SurveyedTable) -> list[str]:
    """A sentence for each pair whose correlation differs, from the largest change."""
    changes = []
    for comparison in table.comparisons:
        candidates = pair_candidates(table.samples, comparison.sample, table.splits)
        voice = voice_of(comparison, table.samples.names)
        for pair in changed_pairs(candidates, _MOST_PAIRS):
            finding = comparison.correlation(pair, table.alpha)
            if finding:
                line = pair_sentence(finding, pair["names"], voice)
                changes.append((finding.size, tuple(pair["names"]), line))
    # Of several samples, the one that differs most speaks for a pair.
    line_by_pair: dict[tuple[str, ...], str] = {}
    for _, names, line in sorted(changes, key=lambda change: -change[0]):
        line_by_pair.setdefault(names, line)
    return list(line_by_pair.values())[:_MOST_PAIRS]


def typical_rows(
    table: SurveyedTable, cards: list[Card], omnibus_scores: Floats
) -> list[TypicalRow]:
    """Return each sample's few rows that are most like it and least like the others.

    The rows are ranked by naive Bayes on the first few columns that differ, and their
    values in those columns are given as text. If no column differs, they are ranked by
    ``omnibus_scores``, the omnibus test's score for each input row, in the direction in
    which their sample's mean score lies from the overall mean.
    """
    samples, comparison = table.samples, table.comparisons[0]
    telling = [card for card in cards if card.telling_profile]
    shown = (telling or cards)[:_TYPICAL_COLUMNS]
    if telling:
        scores = typicality([c.telling_profile for c in shown if c.telling_profile])
    else:
        used = np.nan_to_num(omnibus_scores[comparison.is_used], posinf=0, neginf=0)
        directions = np.sign(table.weights @ used - used.mean())
        scores = directions[:, None] * used

    columns = []
    for card in shown:
        record = column_record(samples, card.column, every_name=True)
        key = table.names[card.column]
        if table.names.count(key) > 1:
            key = f"{key} (column {card.column})"
        columns.append((key, Wording(Scale.of(record)), record["values"]))

    entries = []
    input_rows = np.flatnonzero(comparison.is_used)
    for k, name in enumerate(samples.names):
        rows = np.flatnonzero(comparison.labels == k)
        best = rows[np.argsort(-scores[k, rows], kind="stable")[:_TYPICAL_ROWS]]
        # A row of Y is counted in Y, if that was passed by itself.
        start = samples.source[0].shape[0] if k and len(samples.source) == 2 else 0
        for row in input_rows[best].tolist():
            texts = {
                key: wording.exact(values[row]) for key, wording, values in columns
            }
            entries.append(TypicalRow(sample=name, row=row - start, values=texts))
    return entries


def regions_of(samples: Samples, seed: int, alpha: float) -> list[Region]:
    """Return the report's few regions, which are rules that a sample meets more often.

    Strata and covariates count as columns, and those that split the samples completely
    are not used. A lone column gives none, since they would repeat its own sentences.
    """
    samples = with_design_columns(samples)
    if samples.width == 1:
        return []
    return find_regions(
        samples,
        RandomStreams(seed, len(samples.rows)).keys,
        alpha,
        most=_MOST_REGIONS,
        most_rows=_ROWS_SEARCHED,
        skipped=splitting_columns(samples),
    )


def region_entry(region: Region, sample_names: tuple[str, ...]) -> RegionEntry:
    return RegionEntry(
        rule=region.rule,
        sample=sample_names[region.sample],
        share=region.share,
        other_share=region.other_share,
        pvalue=region.pvalue,
        n_columns=region.n_columns,
        sentence=region.sentence(sample_names),
    )
