"""The report's forest plots, and its sentences on effects that differ by stratum."""

from html import escape
from typing import Any

import numpy as np

from .._compare.estimate import MEAN_KEYS
from .._input.names import shortened
from .._input.records import column_record
from .._input.samples import Samples
from .._input.text import quoted
from .._words.values import Wording
from .pictures import forest

_MOST_PLOTS, _MOST_STRATA = 4, 20


def strata_content(
    results: dict[str, Any], samples: Samples, columns: list[dict[str, Any]], order: Any
) -> list[dict[str, Any]]:
    """``columns`` are the report's entries, and ``order`` their places in the table."""
    count = len(np.unique(samples.given_strata))
    pvalues, varies = (
        results[key][::count]
        for key in ("heterogeneity_pvalue", "differs_between_strata")
    )
    effects = np.array([results[key] for key in MEAN_KEYS]).reshape(3, -1, count)
    largest = np.sort(
        np.argsort(-results["n_rows"][:count], kind="stable")[:_MOST_STRATA]
    )
    found: list[dict[str, Any]] = []
    for place in np.argsort(~varies, kind="stable").tolist():
        shown = largest[np.isfinite(effects[:, place, largest]).all(axis=0)]
        is_wanted = varies[place] or columns[place]["verdict"] == "differs" or not place
        if len(found) == _MOST_PLOTS or len(shown) < 2 or not is_wanted:
            continue
        record, level = (
            column_record(samples, order[place]),
            results["level"][place * count],
        )
        names, own = [results["stratum"][h] for h in shown], effects[:, place, shown]
        is_share = level is not None or record["is_flag"]
        words = _points if is_share else Wording(record).difference
        subject = f"column {shortened(columns[place]['label'])}"
        if level is not None:
            subject = f"the share of {shortened(quoted(level))} in {subject}"
        sides = " less ".join(map(shortened, samples.names))
        if "sample" in results:
            k = samples.classes.tolist().index(results["sample"][place * count])
            sides = f"{shortened(samples.names[k])} less the rest"
        text = (
            f"For {subject}, the difference ({sides}) is not shown to vary between "
            "strata, whatever each interval suggests alone."
        )
        if varies[place]:
            # The strata most surely at either end, not the noisiest.
            low, high = (
                f"{words(own[0, h])} in {shortened(quoted(names[h]))}"
                for h in (own[2].argmin(), own[1].argmax())
            )
            text = (
                f"For {subject}, the difference ({sides}) varies between strata (p = "
                f"{pvalues[place]:.2g}): it is {low} and {high}."
            )
        entry = {"name": columns[place]["name"], "varies": bool(varies[place])}
        labels = list(map(words, own[0]))
        found.append(
            entry
            | {
                "sentence": text,
                "strata": names,
                "effects": own.T.tolist(),
                "labels": labels,
            }
        )
    return found


def _points(difference: float) -> str:
    return f"{100 * difference:.3g} points"


def strata_headlines(content: dict[str, Any]) -> list[str]:
    return [own["sentence"] for own in content.get("strata", ()) if own["varies"]][:2]


def strata_section(content: dict[str, Any]) -> str:
    cards = "".join(
        f'<section class="card"><h3>{escape(own["name"])}</h3>{forest(own)}'
        f"<p>{escape(own['sentence'])}</p></section>"
        for own in content.get("strata", ())
    )
    return cards and (
        '<h2>Stratum by stratum</h2><p class="aside">Differences of means with their '
        f"95% intervals, in at most the {_MOST_STRATA} largest strata.</p>"
        f'<div class="cards">{cards}</div>'
    )
