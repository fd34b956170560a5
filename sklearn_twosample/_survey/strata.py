"""The report's forest plots, with a sentence on whether each difference varies."""

import numpy as np

from .._compare.scale import Scale
from .._compare.strata import StrataEstimates
from .._input.records import column_record
from .._typing import Indices
from .._words import strata as words
from .._words.voices import BetweenSamples
from .content import MOST_STRATA, StrataEntry
from .table import SurveyedTable

_MOST_PLOTS = 4


def strata_entries(table: SurveyedTable, strata: StrataEstimates) -> list[StrataEntry]:
    """Return the forest plots of a few columns, each over the largest strata.

    The columns whose difference varies between the strata come first. Then come, in
    order of effect size, the leading column and any others that differ. A column needs
    an interval in at least two of those strata.
    """
    varies = strata.pvalues <= table.alpha
    largest = np.sort(np.argsort(-strata.n_rows, kind="stable")[:MOST_STRATA])
    lows, highs = strata.estimates.interval()
    has_interval = np.isfinite(lows) & np.isfinite(highs)
    entries = []
    for place in np.argsort(~varies, kind="stable").tolist():
        differs = table.results["verdict"][strata.columns[place]] == "differs"
        shown = largest[has_interval[place, largest]]
        if (varies[place] or differs or place == 0) and len(shown) > 1:
            entries.append(_entry(table, strata, place, shown))
        if len(entries) == _MOST_PLOTS:
            break
    return entries


def _entry(
    table: SurveyedTable, strata: StrataEstimates, place: int, shown: Indices
) -> StrataEntry:
    """Return one column's forest plot, with its sentence.

    ``place`` is the column's position in ``strata.columns``, and ``shown`` has the
    indices of the strata to draw.
    """
    j = strata.columns[place]
    level = strata.levels[place]
    pvalue = strata.pvalues[place]
    estimates = strata.estimates.at((place, shown))
    lows, highs = estimates.interval()
    names = [strata.names[h] for h in shown]
    scale = Scale.of(column_record(table.samples, j))
    texts = [words.difference_text(gap, scale, level) for gap in estimates.difference]

    voice = BetweenSamples.of(table.samples.names, strata.samples[place])
    subject = words.subject(table.samples.table.name(j), level, voice)
    varies = bool(pvalue <= table.alpha)
    if varies:
        # The strata most surely at either end, and not the noisiest.
        low, high = highs.argmin(), lows.argmax()
        lowest, highest = (texts[low], names[low]), (texts[high], names[high])
        sentence = words.varies(subject, pvalue, lowest, highest)
    else:
        sentence = words.does_not_vary(subject)
    return StrataEntry(
        name=table.names[j],
        varies=varies,
        sentence=sentence,
        strata=names,
        effects=np.column_stack([estimates.difference, lows, highs]).tolist(),
        labels=texts,
    )
