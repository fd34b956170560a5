"""The report, as data and in a browser."""

import json
import pickle
import re
import shutil
import subprocess
from html import unescape

import numpy as np
import pandas as pd
import pytest
from estimators import quoted_figures
from frames import table
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import sklearn_twosample as ts

HOSTILE = '<img src=x onerror="document.title=1"> $5 & </style>'

BROWSER = shutil.which("chromium")


@pytest.fixture(scope="module")
def samples():
    X, Y = table(600), table(700, 1)
    for Z, sign in (X, 1), (Y, -1):
        Z["u"] = np.random.default_rng(len(Z)).normal(size=len(Z))
        Z["v"] = sign * Z.u + np.random.default_rng(1 + len(Z)).normal(size=len(Z))
    Y["dose"] = (Y.dose + 1).where(np.arange(700) % 4 > 0)
    Y["town"] = Y.town.where(np.arange(700) % 5 > 0, HOSTILE)
    Y.loc[0, "u"] = np.inf
    return [Z.rename(columns={"dose": HOSTILE}) for Z in (X, Y)]


@pytest.fixture(scope="module")
def report(samples):
    return ts.TwoSampleReport(n_permutations=99).fit(*samples)


def test_the_content_is_true_and_strict_json(report, samples):
    content = json.loads(json.dumps(report.to_dict(), allow_nan=False))
    assert [c["name"] for c in content["columns"] if c["verdict"] == "differs"] == [
        HOSTILE,
        "town",
    ]
    sizes = [column["effect_size"] for column in content["columns"]]
    assert sizes == sorted(report.featurewise_.results_["effect_size"], reverse=True)
    changed, town, *same = content["columns"]
    way, medians = quoted_figures(" ".join(changed["sentences"]))["median"]
    assert way == "shifted down relative to"
    assert medians == pytest.approx([Z[HOSTILE].median() for Z in samples], abs=0.01)
    share = np.mean(samples[1].town.dropna() == HOSTILE)
    assert f"{HOSTILE!r} in 0% of X against {share:.0%} of Y" in town["sentences"][0]
    assert all("No difference was found" in column["sentences"][0] for column in same)
    assert all(column["picture"] for column in content["columns"])
    for drawn, Z in zip(town["picture"]["shares"], samples, strict=True):
        true = [np.mean(Z.town.dropna() == v) for v in ("Ayr", "Ely", "Rye", HOSTILE)]
        assert drawn == pytest.approx([*true, Z.town.isna().mean()], abs=1e-5)
    missing = content["missing"][0]
    assert (missing["name"], missing["differs"]) == (HOSTILE, True)
    assert missing["shares"] == pytest.approx(
        [Z[HOSTILE].isna().mean() for Z in samples]
    )
    assert ["'u' and 'v'" in text for text in content["dependence"]] == [True]
    for row in content["typical_rows"][:3]:
        assert float(row["values"][HOSTILE]) == pytest.approx(
            samples[0][HOSTILE][row["row"]], rel=1e-5
        )
        assert float(row["values"][HOSTILE]) < 0
    assert {row["values"]["town"] for row in content["typical_rows"][3:]} == {
        repr(HOSTILE)
    }


def test_the_stated_call_repeats_the_report(report, samples):
    X, Y = samples
    again = eval(report.to_dict()["run"]["code"], vars(ts) | {"X": X, "Y": Y})
    assert again.to_dict() == report.to_dict()
    assert pickle.loads(pickle.dumps(report)).summary() == report.summary()
    assert "Of 7 columns, 2 differ by more than 0.05" in report.summary()


def test_it_shows_itself_in_a_notebook(report):
    assert "The samples differ" in report._repr_mimebundle_()["text/html"]
    assert "The samples differ" not in clone(report)._repr_html_()
    with pytest.raises(NotFittedError):
        clone(report).summary()


@pytest.mark.parametrize("design", ["groups", "strata", "weights"])
def test_designs_and_k_samples(design, tmp_path):
    Z = table(600).assign(unit=1 + np.arange(600) // (6 if design == "groups" else 200))
    labels = np.arange(600) % 3
    Z["dose"] += labels == 2
    fitted = ts.TwoSampleReport(random_state=0).fit(Z, labels, **{design: "unit"})
    content = fitted.to_dict()
    wanted = f"class 2 is above the rest in 80% of the comparisons within {design}"
    if design == "weights":
        wanted = "class 2 is shifted up relative to the rest"
    mean, shift, *_ = content["columns"][0]["sentences"]
    assert "higher in class 2 than in the rest" in mean
    assert wanted in shift.lower()
    assert f"{design}='unit'" in content["run"]["code"]
    assert len(content["columns"]) == 5
    fitted.write_html(tmp_path / "report.html")
    page = unescape((tmp_path / "report.html").read_text("utf-8"))
    assert page.count('class="card"') == 5 + (design == "strata")
    assert content["columns"][0]["sentences"][0] in page


def test_many_columns_make_a_small_page_and_warnings_travel(tmp_path, rng):
    Z = pd.DataFrame(rng.normal(size=(60, 1000))).assign(day="2021-03-01")
    with pytest.warns(UserWarning, match="look like dates"):
        fitted = ts.TwoSampleReport(n_permutations=19, random_state=0).fit(
            Z, np.arange(60) % 2
        )
    fitted.write_html(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert len(page) < 300_000
    assert "look like dates" in page
    assert "941 more columns" in page


PROBE = """<iframe src="report.html" width=%d height=900 style="border:0" onload="
const page = this.contentDocument, all = name => [...page.querySelectorAll(name)];
const outside = text => {
  const own = text.getBoundingClientRect();
  const box = text.closest('.card').getBoundingClientRect();
  return own.left < box.left || own.right > box.right;
};
document.querySelector('pre').textContent = JSON.stringify({
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  across: new Set(all('.card').map(card => card.offsetLeft)).size,
  clipped: all('svg text').filter(outside).length,
  foreign: all('img, script, link, [src], [href]').length,
  fetched: this.contentWindow.performance.getEntriesByType('resource').length,
  first: all('h3')[0].textContent,
})"></iframe><pre></pre>"""


@pytest.mark.skipif(BROWSER is None, reason="needs chromium")
@pytest.mark.parametrize(("width", "across"), [(1280, 3), (360, 1)])
def test_the_page_in_a_browser(report, tmp_path, width, across):
    report.write_html(tmp_path / "report.html")
    (tmp_path / "probe.html").write_text(PROBE % width)
    flags = "headless no-sandbox disable-gpu allow-file-access-from-files dump-dom"
    flags += " disable-background-networking"
    command = [
        BROWSER,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    shown = subprocess.run(
        [*command, (tmp_path / "probe.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    ).stdout
    found = json.loads(unescape(re.search(r"<pre>(\{.*)</pre>", shown)[1]))
    assert found == {
        "overflow": 0,
        "across": across,
        "clipped": 0,
        "foreign": 0,
        "fetched": 0,
        "first": HOSTILE,
    }
