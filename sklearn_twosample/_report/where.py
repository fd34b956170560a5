"""The report's regions."""

from typing import Any

from .._compare.artefacts import splitting_columns
from .._input.samples import Samples
from .._local.design_columns import with_design_columns
from .._local.regions import find_regions, links_of
from .._random import RandomStreams
from .._words.values import percentages

_MOST_REGIONS, _MOST_ROWS = 2, 4000
WHERE_HEADING = (
    "<h2>Where they differ</h2>"
    '<p class="aside">Each rule was found on half of the rows and confirmed on the '
    "other half. The shares are of all the rows. LocalTest looks further, and flags "
    "single rows.</p>"
)


def where(samples: Samples, seed: int, alpha: float, differs: bool) -> dict[str, Any]:
    if not differs or (samples := with_design_columns(samples)).width == 1:
        return {"regions": [], "links": []}
    found = find_regions(
        samples,
        RandomStreams(seed, len(samples.rows)).keys,
        alpha,
        most=_MOST_REGIONS,
        most_rows=_MOST_ROWS,
        skipped=splitting_columns(samples),
    )
    regions = [
        {
            "rule": region.rule,
            "sample": samples.names[region.sample],
            "share": region.share,
            "other_share": region.other_share,
            "pvalue": region.pvalue,
            "n_columns": region.n_columns,
            "sentence": region.sentence(samples.names),
        }
        for region in found
    ]
    return {"regions": regions, "links": links_of(found)}


def where_headlines(content: dict[str, Any]) -> list[str]:
    """A rule on one column would repeat that column's own sentence."""
    joint = [own for own in content["regions"] if own["n_columns"] > 1]
    return content["links"][:1] or [own["sentence"] for own in joint[:1]]


def where_table(
    regions: list[dict[str, Any]], n_samples: int
) -> tuple[list[str], list[list[str]]]:
    other = "Share of the other" if n_samples == 2 else "Share of the rest"
    return ["Rows with", "Are commoner in", "Share of it", other], [
        [own["rule"], own["sample"], *percentages(own["share"], own["other_share"])]
        for own in regions
    ]
