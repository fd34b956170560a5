"""All that a report says, as plain values."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from .._combined.featurewise import FeaturewiseTest
from .._combined.omnibus import OmnibusTest
from .._explain import summary
from .._explain.artefacts import splitting_columns
from .._explain.columns import changed_pairs
from .._explain.comparison import Comparison
from .._explain.findings import Finding
from .._explain.profile import Profile, profile_of, typical_rows
from .._explain.sentences import dependence_sentence, paragraph
from .._explain.wording import Wording, shortened
from .._input.records import column_record
from .._input.samples import Samples
from .._version import __version__

#: The columns that get a picture and sentences. The rest get a line in a table.
_MOST_PICTURES = 60
_PAIRS_CHECKED, _TYPICAL_ROWS, _TYPICAL_COLUMNS, _HEADLINE_COLUMNS = 5, 3, 5, 3
_MOST_BINS = 24


def content_of(
    omnibus: OmnibusTest,
    columns: FeaturewiseTest,
    samples: Samples,
    settings: dict[str, Any],
    notes: list[str],
) -> dict[str, Any]:
    alpha, reader = columns.alpha, _Reader(columns, samples)
    differs = omnibus.pvalue_ <= alpha
    ranked = [
        reader.column(int(j), place < _MOST_PICTURES)
        for place, j in enumerate(reader.order)
    ]
    stands_out = (
        summary.standing_out(omnibus, alpha)
        if differs
        else [summary.caveat(omnibus, alpha)]
    )
    design = {
        name: "..." if value is None else repr(value)
        for name, value in columns._keywords_.items()
    }
    settings = {name: np.asarray(value).item() for name, value in settings.items()}
    return {
        "differs": bool(differs),
        "pvalue": omnibus.pvalue_,
        "verdict": summary.verdict(omnibus, alpha, "The report"),
        "evidence": [
            summary.pvalue_sentence(omnibus, alpha),
            *summary.conditions(columns),
            *stands_out,
        ],
        "selection": columns.findings(alpha),
        "artefacts": summary.artefacts([samples.table.name(j) for j in reader.splits]),
        "samples": [
            {"name": name, "rows": size, "effective_rows": effective}
            for name, size, effective in zip(
                samples.names, samples.sizes, omnibus.effective_sizes_, strict=True
            )
        ],
        "columns": ranked,
        "missing": reader.missing(),
        "dependence": reader.dependence(),
        "typical_rows": reader.typical_rows(omnibus) if differs else [],
        "warnings": notes,
        "run": {
            "version": __version__,
            "parameters": settings,
            "code": "TwoSampleReport({}).fit({})".format(
                ", ".join(f"{name}={value!r}" for name, value in settings.items()),
                ", ".join(
                    [
                        "Z, labels" if len(samples.source) == 1 else "X, Y",
                        *(f"{k}={v}" for k, v in design.items()),
                    ]
                ),
            ),
            "method": omnibus.method_,
            "bundle_size": omnibus.bundle_size_,
        },
    }


def headlines(content: dict[str, Any]) -> list[str]:
    described = [
        f"Column {shortened(column['label'])}: {column['sentences'][0]}"
        for column in content["columns"]
        if column["verdict"] == "differs"
        and column["sentences"]
        and not column["splits_the_samples"]
    ]
    lines = [
        content["verdict"],
        *content["evidence"],
        *content["selection"],
        *content["artefacts"],
    ]
    return lines + described[:_HEADLINE_COLUMNS] + content["dependence"][:1]


class _Reader:
    """The table, seen through the fitted test of its columns."""

    def __init__(self, test: FeaturewiseTest, samples: Samples) -> None:
        self._test, self._samples, self._results = test, samples, test.results_
        self.order = np.lexsort((-test.zscores_, -self._results["effect_size"]))
        self.splits = splitting_columns(samples)
        self._comparisons = [
            Comparison.of(test, k)
            for k in range(1 if len(samples.sizes) == 2 else len(samples.sizes))
        ]
        self._weights = self._comparisons[0].weights_by_sample()
        self._telling: dict[int, Profile] = {}

    def column(self, j: int, is_pictured: bool) -> dict[str, Any]:
        results = self._results
        numbers = (
            "effect_size",
            "effect_low",
            "effect_high",
            "pvalue",
            "adjusted_pvalue",
        )
        entry = {
            "name": str(results["feature"][j]),
            "label": self._samples.table.name(j),
            "kind": results["kind"][j],
            "verdict": results["verdict"][j],
            **{name: float(results[name][j]) for name in numbers},
            "splits_the_samples": j in self.splits,
            "sentences": [],
            "picture": None,
        }
        if not is_pictured:
            return entry
        comparison = self._comparisons[self._test._farthest_samples_[j]]
        record = column_record(self._samples, j)
        is_real = (
            results["adjusted_pvalue"][j] <= self._test.alpha
            and entry["verdict"] != "negligible"
        )
        found = comparison.findings(record, self._test.alpha)[:3] if is_real else []
        is_apart = j in self.splits and entry["kind"] == "category"
        found = [] if is_apart else found
        used = comparison.on_used_rows(record)
        profile = profile_of(used, self._weights, found, _MOST_BINS)
        if entry["verdict"] == "differs" and j not in self.splits:
            self._telling[j] = profile
        sentences = paragraph(None, found, record, comparison) or [
            "No value occurs in more than one sample."
            if is_apart
            else self._plain_sentence(entry["verdict"], is_real)
        ]
        return entry | {
            "sentences": sentences,
            "picture": _picture(profile, Wording(used), found, comparison),
        }

    def _plain_sentence(self, verdict: str, is_real: bool) -> str:
        if verdict == "negligible":
            return f"Any difference is smaller than {self._test.min_effect:g}."
        if is_real:
            return "The samples differ here, in no one way that stands out from chance."
        return "No difference was found, which does not show that there is none."

    def missing(self) -> list[dict[str, Any]]:
        incomplete = np.unique(self._samples.table.entries(np.isnan)[1])
        threshold = -ndtri(
            self._test.alpha / (2 * max(1, len(incomplete)) * len(self._comparisons))
        )
        found = []
        for j in incomplete:
            record = self._comparisons[0].on_used_rows(column_record(self._samples, j))
            is_missing = np.isnan(record["values"])
            z = max(abs(own.shares.set_zscore(is_missing)) for own in self._comparisons)
            shares = np.sum(self._weights * is_missing, axis=1)
            found.append(
                {
                    "name": str(self._results["feature"][j]),
                    "shares": shares.tolist(),
                    "differs": bool(z > threshold),
                }
            )
        return sorted(
            found, key=lambda entry: (not entry["differs"], -np.ptp(entry["shares"]))
        )

    def dependence(self) -> list[str]:
        changes = [
            (
                dependence_sentence(change, pair["names"], comparison),
                change.size,
                pair["names"],
            )
            for comparison in self._comparisons
            for pair in changed_pairs(
                self._samples, comparison.sample, self.splits, _PAIRS_CHECKED
            )
            if (change := comparison.dependence(pair, self._test.alpha))
        ]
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
            own = np.nan_to_num(
                omnibus.sample_scores_[comparison.used], posinf=0, neginf=0
            )
            scores = np.sign(self._weights @ own - own.mean())[:, None] * own
        records = {
            str(self._results["feature"][j]): column_record(self._samples, j)
            for j in shown
        }
        wordings = {name: Wording(record) for name, record in records.items()}
        found = []
        for k, name in enumerate(self._samples.names):
            rows = np.flatnonzero(comparison.labels == k)
            best = rows[np.argsort(-scores[k, rows], kind="stable")[:_TYPICAL_ROWS]]
            start = source[0].shape[0] if k and len(source) == 2 else 0
            for row in np.flatnonzero(comparison.used)[best]:
                values = {
                    key: wordings[key].exact(record["values"][row])
                    for key, record in records.items()
                }
                found.append(
                    {"sample": name, "row": int(row - start), "values": values}
                )
        return found


def _picture(
    profile: Profile, wording: Wording, found: list[Finding], comparison: Comparison
) -> dict[str, Any]:
    """Places along the axis count bins, and then bars."""
    ticks = profile.ticks(wording, 3)
    return {
        "bins": profile.n_bins,
        "bars": profile.names,
        "has_others": profile.has_others,
        "shares": profile.shares.round(5).tolist(),
        "ticks": [[profile.place_of(tick), text] for tick, text in ticks],
        "shaded": [
            [*places, comparison.favoured()[finding.side][1]]
            for finding in found
            if (places := profile.places_of(finding))
        ],
    }
