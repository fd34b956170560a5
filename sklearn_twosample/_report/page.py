"""The report as HTML. Every piece of the user's text goes through ``escape``."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from typing import Any

from .._input.names import printable
from .._palette import color_of
from .._words.values import effect_text
from .pictures import distribution, effect_bar
from .strata import strata_headlines, strata_section
from .where import WHERE_HEADING, where_headlines, where_table

_MOST_MISSING_SHOWN = 20


def page(content: dict[str, Any]) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{_title(content)}</title></head>\n<body>{fragment(content)}</body></html>\n"
    )


def fragment(content: dict[str, Any]) -> str:
    """Its styles touch nothing outside it, so a notebook can hold it."""
    style = files(__package__).joinpath("style.css").read_text("utf-8")
    sections = (
        _verdict,
        _columns,
        strata_section,
        _balance,
        _missing,
        _dependence,
        _where,
        _typical_rows,
        _run,
    )
    body = "\n".join(section(content) for section in sections)
    return f'<div class="twosample"><style>{style}</style>\n{printable(body)}</div>'


def _title(content: dict[str, Any]) -> str:
    if content["differs"]:
        return "The samples differ"
    return "No evidence that the samples differ"


def _paragraph(sentences: Iterable[str], kind: str = "") -> str:
    text = escape(" ".join(sentences))
    return text and f'<p class="{kind}">{text}</p>'


def _row(cells: Iterable[str], tag: str = "td") -> str:
    inner = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)
    return f"<tr>{inner}</tr>"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head, body = _row(header, "th"), "\n".join(map(_row, rows))
    return f'<div class="scroll"><table>{head}\n{body}</table></div>'


def _verdict(content: dict[str, Any]) -> str:
    warnings = "".join(_paragraph([text]) for text in content["warnings"])
    if warnings:
        heading = "<summary>Warnings about the input</summary>"
        warnings = f'<details class="note" open>{heading}{warnings}</details>'
    verdict = _paragraph([content["verdict"], *content["evidence"]])
    selection = _paragraph(content["selection"] + where_headlines(content))
    highlights = [*content["highlights"], *strata_headlines(content)]
    main = "".join(_paragraph([text]) for text in highlights)
    artefacts = _paragraph(content["artefacts"], "note")
    return f"<h1>{_title(content)}</h1>{verdict}{selection}{main}{artefacts}{warnings}"


def _interval(column: dict[str, Any]) -> str:
    interval = column["effect_low"], column["effect_high"]
    return effect_text(column["effect_size"], interval)


def _columns(content: dict[str, Any]) -> str:
    min_effect = content["run"]["parameters"]["min_effect"]
    key = "".join(
        f'<span><i style="background:{color_of(k)}"></i>{escape(sample["name"])}, '
        f"{sample['rows']:,} rows</span>"
        for k, sample in enumerate(content["samples"])
    )
    pictured = [column for column in content["columns"] if column["picture"]]
    cards = "\n".join(_card(column, min_effect) for column in pictured)
    rest = [column for column in content["columns"] if not column["picture"]]
    lines = ([column["name"], _interval(column), column["verdict"]] for column in rest)
    table = _table(["Column", "Effect (95% interval)", "Significance"], lines)
    more = f"<details><summary>{len(rest):,} more columns</summary>{table}</details>"
    more = more if rest else ""
    against = " (one sample against the rest)" * (len(content["samples"]) > 2)
    return (
        "<h2>The columns, from the largest effect</h2>"
        '<p class="aside">The effect is the largest gap between '
        f"the samples' shares{against}, "
        "from 0 (alike) to 1 (apart), with its 95% interval. "
        f"<b>Differs</b>: shown to be over {min_effect:g}. "
        "<b>Negligible</b>: shown to be under it, with no value or range shown to be "
        "twice as common in one sample. <b>Undecided</b>: neither. "
        "“Differs” allows for the number of columns, so it is stricter than an "
        "interval.</p>"
        '<p class="aside">Pictures show each sample\'s shares among the values that '
        "are present, without far outliers. Shading marks what the sentences name.</p>"
        f'<p class="key">{key}</p><div class="cards">{cards}</div>{more}'
    )


def _card(column: dict[str, Any], min_effect: float) -> str:
    verdict, badge = column["verdict"], ""
    if column["splits_the_samples"]:
        badge = '<span class="badge artefact">splits the samples</span>'
    return (
        f'<section class="card"><h3>{escape(column["name"])}</h3>'
        f'<p class="size"><span class="badge {verdict}">{verdict}</span>{badge} '
        f"{_interval(column)}</p>"
        + effect_bar(column, min_effect)
        + distribution(column["picture"], f"Each sample's shares in {column['name']}")
        + _paragraph(column["sentences"])
        + "</section>"
    )


def _balance(content: dict[str, Any]) -> str:
    if not (balance := content.get("balance")):
        return ""
    rows = (
        [own["name"], f"{own['before']:.2f}", f"{own['after']:.2f}"] for own in balance
    )
    return (
        '<h2>The covariates</h2><p class="aside">Their differences in standard '
        "deviations. Within 0.1 of zero is well balanced.</p>"
        + _table(["Covariate", "Before adjusting", "After"], rows)
    )


def _missing(content: dict[str, Any]) -> str:
    entries = content["missing"]
    names = [sample["name"] for sample in content["samples"]]
    if not entries:
        return "<h2>Missing values</h2><p>No value is missing.</p>"
    rows = []
    for entry in entries[:_MOST_MISSING_SHOWN]:
        shares = [f"{share:.1%}" for share in entry["shares"]]
        differs = "yes" if entry["differs"] else "no evidence"
        rows.append([entry["name"], *shares, differs])
    left = len(entries) - _MOST_MISSING_SHOWN
    table = _table(["Share missing in", *names, "Differs?"], rows)
    more = f"<p>{left:,} more columns have missing values.</p>" if left > 0 else ""
    return f"<h2>Missing values</h2>{table}{more}"


def _dependence(content: dict[str, Any]) -> str:
    found = "".join(_paragraph([text]) for text in content["dependence"])
    found += "".join(_paragraph([text]) for text in content["links"])
    nothing = "<p>No two ordered columns were found to change their correlation.</p>"
    return f"<h2>How the columns move together</h2>{found or nothing}"


def _where(content: dict[str, Any]) -> str:
    if not (regions := content["regions"]):
        return ""
    return WHERE_HEADING + _table(*where_table(regions, len(content["samples"])))


def _typical_rows(content: dict[str, Any]) -> str:
    if not (rows := content["typical_rows"]):
        return ""
    lines = ([row["sample"], str(row["row"]), *row["values"].values()] for row in rows)
    return (
        "<h2>The rows most typical of the difference</h2>"
        '<p class="aside">These are the most like their own sample and the least like '
        "any other. Rows count from 0.</p>"
        + _table(["Sample", "Row", *rows[0]["values"]], lines)
    )


def _run(content: dict[str, Any]) -> str:
    run = content["run"]
    return (
        f"<h2>What was run</h2><pre>{escape(run['code'])}</pre>"
        f'<p class="aside">sklearn-twosample {run["version"]}. The verdict is from '
        "OmnibusTest, and those on the columns from FeaturewiseTest, which holds the "
        f"chance of any false “differs” to {run['parameters']['alpha']:g}. Missing "
        "counts as a value. The sentences were checked against chance, allowing for "
        "all that was looked at.</p>"
    )
