"""All that a report says, as plain values."""

from functools import cache
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._combined.featurewise import FeaturewiseTest
from .._combined.omnibus import OmnibusTest
from .._compare.artefacts import splitting_columns
from .._compare.columns import column_means
from .._compare.correlations import changed_pairs, pair_candidates
from .._compare.estimate import MEAN_KEYS, Estimate
from .._compare.shares import share_zscore
from .._design.arrange import projection_of
from .._explain import summary
from .._explain.amounts import Amounts
from .._explain.comparison import Comparison
from .._explain.findings import Finding, unsaid
from .._explain.profile import Profile, profile_of, typical_rows
from .._explain.sentences import dependence_sentence, reason_sentence
from .._geometry.scaling import as_dense
from .._input.equality import plain
from .._input.names import printable, shortened
from .._input.records import ColumnRecord, column_record
from .._input.samples import Samples
from .._version import __version__
from .._words.values import Wording
from .strata import strata_headlines
from .where import where_headlines

#: The columns that get a picture and sentences. The rest get a line in a table.
_MOST_PICTURES = 60
_PAIRS_CHECKED, _TYPICAL_ROWS, _TYPICAL_COLUMNS, _HEADLINE_COLUMNS = 5, 3, 5, 3
_MOST_BINS = 24
_NUMBERS = "effect_size", "effect_low", "effect_high", "pvalue", "adjusted_pvalue"


def content_of(
    omnibus: OmnibusTest,
    columns: FeaturewiseTest,
    samples: Samples,
    settings: dict[str, Any],
    notes: list[str],
) -> dict[str, Any]:
    alpha, reader = columns.alpha, _Reader(columns, samples)
    differs = omnibus.pvalue_ <= alpha
    order = reader.order.tolist()
    ranked = [reader.column(j, place < _MOST_PICTURES) for place, j in enumerate(order)]
    evidence = [summary.pvalue_sentence(omnibus, alpha), *summary.conditions(columns)]
    if differs:
        evidence += summary.standing_out(omnibus, alpha)
    else:
        evidence.append(summary.caveat(omnibus, alpha))
        evidence += [summary.EVEN_SO] * bool(summary.noted(columns, {}))
    sizes = zip(samples.names, samples.sizes, omnibus.effective_sizes_, strict=True)
    settings = {name: np.asarray(value).item() for name, value in settings.items()}
    return {
        "differs": bool(differs),
        "pvalue": omnibus.pvalue_,
        "verdict": summary.verdict(omnibus, alpha, "The report"),
        "evidence": evidence,
        "selection": columns.findings(alpha) + summary.reasons(columns),
        "highlights": _highlights(columns, samples, reader.highlights),
        "artefacts": summary.artefacts([samples.table.name(j) for j in reader.splits]),
        "samples": [
            {"name": name, "rows": size, "effective_rows": effective}
            for name, size, effective in sizes
        ],
        "columns": ranked,
        "missing": reader.missing(),
        "dependence": reader.dependence(),
        "typical_rows": reader.typical_rows(omnibus) if differs else [],
        "warnings": notes,
        "run": {
            "version": __version__,
            "parameters": settings,
            "code": _code(settings, columns._keywords_, samples),
            "method": omnibus.method_,
            "bundle_size": omnibus.bundle_size_,
        },
    }


def strict(content: Any) -> Any:
    """A copy that any JSON writer takes: None for NaN and infinity, and valid text."""
    if isinstance(content, dict):
        return {strict(key): strict(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return list(map(strict, content))
    if isinstance(content := plain(content), str):
        return printable(content)
    return None if isinstance(content, float) and not np.isfinite(content) else content


def _code(settings: dict[str, Any], keywords: dict[str, Any], samples: Samples) -> str:
    parameters = ", ".join(f"{name}={value!r}" for name, value in settings.items())
    arguments = "Z, labels" if len(samples.source) == 1 else "X, Y"
    for name, value in keywords.items():
        arguments += f", {name}={'...' if value is None else repr(value)}"
    return f"TwoSampleReport({parameters}).fit({arguments})"


def _highlights(
    test: FeaturewiseTest, samples: Samples, found: dict[int, list[str]]
) -> list[str]:
    """How the first few columns differ, and what the effect sizes hide."""
    chosen = [j for j in found if found[j]][:_HEADLINE_COLUMNS]
    said = {j: " ".join(found[j]) for j in chosen}
    lines = [f"Column {shortened(samples.table.name(j))}: {said[j]}" for j in said]
    return lines + summary.noted(test, said)


def headlines(content: dict[str, Any]) -> list[str]:
    lines = [content["verdict"], *content["evidence"]]
    lines += content["selection"] + content["artefacts"]
    lines += content["highlights"] + strata_headlines(content)
    return lines + content["dependence"][:1] + where_headlines(content)


class _Reader:
    """The table, seen through the fitted test of its columns."""

    def __init__(self, test: FeaturewiseTest, samples: Samples) -> None:
        self._test, self._samples, self._results = test, samples, test.results_
        self.order = test._ranking()
        self.splits = splitting_columns(samples)
        count = 1 if len(samples.sizes) == 2 else len(samples.sizes)
        self._comparisons = [Comparison.of(test, k) for k in range(count)]
        self._names = [str(name) for name in self._results["feature"]]
        self._weights = self._comparisons[0].weights_by_sample()
        self._notes = {note["index"]: note for note in summary.notes_of(test)}
        self._adjusted_means = cache(self._means_of_all)
        self._telling: dict[int, Profile] = {}
        #: The sentences for the summary, of the columns that have been read.
        self.highlights: dict[int, list[str]] = {}

    def column(self, j: int, is_pictured: bool) -> dict[str, Any]:
        results, alpha = self._results, self._test.alpha
        verdict, is_split = results["verdict"][j], j in self.splits
        entry = {
            "name": self._names[j],
            "label": self._samples.table.name(j),
            "kind": results["kind"][j],
            "verdict": verdict,
            **{name: float(results[name][j]) for name in _NUMBERS},
            **{
                n: float(results[n][j]) for n in (*MEAN_KEYS, "standardized_difference")
            },
            "splits_the_samples": is_split,
            "sentences": [],
            "picture": None,
        }
        noted = self._notes.get(j, {"reason": "", "findings": [], "sentences": []})
        why = [reason_sentence(noted["reason"])] if noted["reason"] else []
        if not is_pictured:
            return entry | {"sentences": noted["sentences"] + why}
        sample = self._test._farthest_samples_[j]
        if noted["findings"] and verdict != "differs":
            sample = noted["sample"]
        comparison, record = self._comparisons[sample], column_record(self._samples, j)
        is_real = results["adjusted_pvalue"][j] <= alpha and verdict != "negligible"
        is_apart = is_split and entry["kind"] == "category"
        is_described = is_real and not is_apart
        found = comparison.findings(record, alpha, True)[:3] if is_described else []
        if noted["findings"] and noted["sample"] == sample and not is_apart:
            found += unsaid([Finding(*own) for own in noted["findings"]], found)
        used, shaded, note = comparison.pictured(record, found)
        profile = profile_of(used, self._weights, shaded, _MOST_BINS)
        if verdict == "differs" and not is_split:
            self._telling[j] = profile
        amounts = self._amounts(record, comparison)
        sentences = amounts.paragraph(None, found) + why
        if not (found or why or (is_described and amounts.differs)):
            is_mere = verdict == "negligible" and results["adjusted_pvalue"][j] <= alpha
            plain_one = self._plain_sentence(verdict, is_real, is_apart)
            sentences.insert(len(sentences) * (is_mere and amounts.differs), plain_one)
        # An effect size hides what happens to the few rows that have an amount.
        is_hidden = amounts.has_many_zeros or noted["reason"] == "relative"
        if verdict == "differs" and not is_split:
            self.highlights[j] = sentences[: 1 + amounts.differs]
        elif (amounts.differs and is_hidden) or self._samples.width == 1:
            self.highlights[j] = amounts.paragraph(None, [])
        sentences += [f"The picture shows each value {note}."] * bool(note)
        picture = _picture(profile, Wording(used), shaded, comparison)
        return entry | {"sentences": sentences, "picture": picture}

    def _amounts(self, record: ColumnRecord, comparison: Comparison) -> Amounts:
        adjusted = None
        if self._samples.covariates:
            means = self._adjusted_means(comparison.sample)
            adjusted = Estimate(*np.array(means)[:, [record["index"]]])
        return Amounts(record, comparison, adjusted, self._test.alpha)

    def _means_of_all(self, sample: int) -> Estimate:
        samples = self._samples
        values = as_dense(samples.table.values, "The report")
        farthest = np.full(samples.width, sample)
        return column_means(samples, values, farthest, projection_of(samples))

    def _plain_sentence(self, verdict: str, is_real: bool, is_apart: bool) -> str:
        if is_apart:
            return "No value occurs in more than one sample."
        if verdict == "negligible":
            return f"The effect size is shown to be under {self._test.min_effect:g}."
        if is_real:
            return "The samples differ here, in no one way that stands out from chance."
        return "No difference was found, which does not show that there is none."

    def missing(self) -> list[dict[str, Any]]:
        incomplete = np.unique(self._samples.table.entries(np.isnan)[1])
        n_comparisons = max(1, len(incomplete)) * len(self._comparisons)
        threshold = -ndtri(self._test.alpha / (2 * n_comparisons))
        found = []
        for j in incomplete:
            record = self._comparisons[0].on_used_rows(column_record(self._samples, j))
            is_missing = np.isnan(record["values"])
            z = max(
                abs(share_zscore(is_missing, own.shares)) for own in self._comparisons
            )
            shares = np.sum(self._weights * is_missing, axis=1).tolist()
            differs = bool(z > threshold)
            found.append({"name": self._names[j], "shares": shares, "differs": differs})
        found.sort(key=lambda entry: (not entry["differs"], -np.ptp(entry["shares"])))
        return found

    def dependence(self) -> list[str]:
        samples, changes = self._samples, []
        for own in self._comparisons:
            candidates = pair_candidates(samples, own.sample, self.splits)
            for pair in changed_pairs(candidates, _PAIRS_CHECKED):
                if change := own.dependence(pair, self._test.alpha):
                    text = dependence_sentence(change, pair["names"], own)
                    changes.append((text, change.size, pair["names"]))
        largest: dict[tuple[str, ...], str] = {}
        for text, _, names in sorted(changes, key=lambda change: -change[1]):
            largest.setdefault(tuple(names), text)
        return list(largest.values())[:_PAIRS_CHECKED]

    def typical_rows(self, omnibus: OmnibusTest) -> list[dict[str, Any]]:
        """By the columns that differ; if none does, by the omnibus test's scores."""
        comparison, source = self._comparisons[0], self._samples.source
        shown = list(self._telling or self.order)[:_TYPICAL_COLUMNS]
        if self._telling:
            scores = typical_rows([self._telling[j] for j in shown])
        else:
            own = omnibus.sample_scores_[comparison.used]
            own = np.nan_to_num(own, posinf=0, neginf=0)
            scores = np.sign(self._weights @ own - own.mean())[:, None] * own
        columns = []
        for j in shown:
            record = column_record(self._samples, j, every_name=True)
            name = self._names[j]
            key = f"{name} (column {j})" if self._names.count(name) > 1 else name
            columns.append((key, Wording(record), record["values"]))
        found = []
        for k, name in enumerate(self._samples.names):
            rows = np.flatnonzero(comparison.labels == k)
            best = rows[np.argsort(-scores[k, rows], kind="stable")[:_TYPICAL_ROWS]]
            start = source[0].shape[0] if k and len(source) == 2 else 0
            for row in np.flatnonzero(comparison.used)[best].tolist():
                values = {key: wording.exact(own[row]) for key, wording, own in columns}
                found.append({"sample": name, "row": row - start, "values": values})
        return found


def _picture(
    profile: Profile, wording: Wording, found: list[Finding], comparison: Comparison
) -> dict[str, Any]:
    """Places along the axis count bins, and then bars."""
    ticks, favoured = profile.ticks(wording, 3), comparison.favoured()
    spans = [(profile.places_of(own), favoured[own.side][1]) for own in found]
    return {
        "bins": profile.n_bins,
        "bars": profile.names,
        "has_others": profile.has_others,
        "shares": profile.shares.round(5).tolist(),
        "ticks": [[profile.place_of(tick), text] for tick, text in ticks],
        "shaded": [[*places, color] for places, color in spans if places],
    }
