"""The page's templates, in which the user's text stays text."""

from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from jinja2 import UndefinedError
from markupsafe import Markup

import sklearn_twosample as ts
from sklearn_twosample._report.page import page

#: It would end an attribute and open a tag, and is short enough for any label.
HOSTILE = '"><q>&lt;'
N_ROWS = 900


class ParsedPage(HTMLParser):
    """The names of a page's tags and attributes, and its texts by their places."""

    def __init__(self, html):
        super().__init__()
        self.names, self.texts = set(), {}
        self._tag = None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        # The key's names follow an empty swatch of colour.
        if tag != "i":
            self._tag = tag
        self.names.add(tag)
        for name, value in attributes:
            self.names.add(name)
            self.texts.setdefault(name, []).append(value)

    def handle_data(self, text):
        self.texts.setdefault(self._tag, []).append(text)

    def has(self, text, place):
        return any(text in whole for whole in self.texts[place])


def hostile_report(text_type, design):
    """Return a report in which every name and category begins with ``HOSTILE``."""

    def name(ending):
        return text_type(HOSTILE + ending)

    def categories(letter, codes):
        return pd.Series([name(f"{letter}{code}") for code in codes], dtype=object)

    rng = np.random.default_rng(0)
    labels = np.arange(N_ROWS) % 2
    first, second, third, fourth = rng.normal(size=(4, N_ROWS))
    columns = [
        np.where(rng.random(N_ROWS) < 0.1, np.nan, first + labels),
        categories("a", 1 * (second + labels > 0.5)),
        third,
        fourth + third * (2 * labels - 1),
        categories("g", rng.integers(2, size=N_ROWS)),
    ]
    table = pd.DataFrame(dict(enumerate(columns)))
    table.columns = pd.Index([name(letter) for letter in "ncuvd"], dtype=object)
    report = ts.TwoSampleReport(n_permutations=99, random_state=0)
    keywords = {design: name("d") if design == "strata" else [name("d")]}
    return report.fit(table, categories("x", labels), **keywords)


# Jinja does not escape a Markup, so a name of that type must not reach it as one.
@pytest.mark.parametrize("text_type", [str, Markup])
@pytest.mark.parametrize("design", ["strata", "covariates"])
def test_names_and_categories_stay_text(text_type, design):
    parsed = ParsedPage(hostile_report(text_type, design)._repr_html_())
    assert "q" not in parsed.names
    places_of_columns = "h3", "aria-label", "p", "th", "td"
    assert all(parsed.has(HOSTILE + "n", place) for place in places_of_columns)
    assert all(parsed.has(HOSTILE + "a", place) for place in ("text", "p", "td"))
    assert all(parsed.has(HOSTILE + "x", place) for place in ("span", "p", "th", "td"))
    assert parsed.has(HOSTILE + "d", "pre")
    if design == "strata":
        assert parsed.has(HOSTILE + "g", "text")
    else:
        assert parsed.has(HOSTILE + "d", "td")


@pytest.fixture(scope="module")
def report():
    return hostile_report(str, "strata")


def with_hostile_texts(value):
    """Return a copy of some content, with ``HOSTILE`` before every string value."""
    if isinstance(value, dict):
        return {key: with_hostile_texts(part) for key, part in value.items()}
    if isinstance(value, list):
        return [with_hostile_texts(part) for part in value]
    return HOSTILE + value if isinstance(value, str) else value


def test_no_stored_text_can_add_markup(report):
    content = report.to_dict()
    content["warnings"] = content["artefacts"] = content["links"] = ["A sentence."]
    content["columns"][-1]["picture"] = None
    assert content["regions"]
    plain = ParsedPage(page(content))
    hostile = ParsedPage(page(with_hostile_texts(content)))
    assert hostile.names == plain.names


def test_a_missing_part_of_the_content_is_an_error(report):
    content = report.to_dict()
    del content["run"]["version"]
    with pytest.raises(UndefinedError, match="version"):
        page(content)
