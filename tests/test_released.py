"""Programs written against a release keep working, and its pickles keep opening."""

import dataclasses
import gzip
import io
import json
import pickle
import re
from pathlib import Path

import pytest
from matplotlib import pyplot
from numpy.testing import assert_equal
from released.record import calls, signatures, unfitted
from released.study_fits import log, study, time_fits
from sklearn.base import clone

import sklearn_twosample as ts
from sklearn_twosample._formats.chain import FORMAT
from sklearn_twosample._monitor.storage import StoredWatch
from sklearn_twosample._words.designs import EARLIER_ADJUSTMENT

FOLDER = Path(__file__).parent / "released"


def stored(pattern):
    return [
        pytest.param(record, id=f"{path.name[:-10]}-{record['name']}")
        for path in sorted(FOLDER.glob(pattern))
        for record in pickle.loads(gzip.decompress(path.read_bytes()))
    ]


RECORDS, STUDIES = stored("format*.pickle.gz"), stored("studies*.pickle.gz")
#: Their statistics depend on a learner, or on default members that may improve.
FREE_TO_CHANGE = ts.OmnibusTest | ts.PostHocTest | ts.ClassifierTest

pytestmark = pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")


@pytest.mark.parametrize("record", RECORDS)
def test_a_released_pickle_opens_whole(record):
    test, arguments = pickle.loads(record["fitted"]), calls()[record["call"]]
    for name, value in record["arrays"].items():
        assert_equal(getattr(test, name), value)
    assert pickle.loads(pickle.dumps(test)).summary() == test.summary()
    if isinstance(test, ts.ChangePointDetector):
        assert f"p = {test.pvalue_:.2g}" in test.summary()
        return
    assert f"p = {test.pvalue_:.3g}" in test.summary()
    if isinstance(test, ts.TwoSampleReport):
        assert test._repr_html_().count('class="card"') == test.n_features_in_
        test = test.omnibus_
    displays = [ts.SymmetryDisplay.from_estimator(test)]
    if test.null_distribution_ is not None:
        displays.append(ts.NullDistributionDisplay.from_estimator(test))
    if hasattr(test, "edges_"):
        displays.append(ts.GraphDisplay.from_estimator(test, *arguments))
    if isinstance(test, ts.FeaturewiseTest):
        displays.append(ts.FeaturewiseDisplay.from_estimator(test))
        assert test.transform(arguments[0]).shape[1] == test.get_support().sum() > 0
    assert all(display.ax_.has_data() for display in displays)
    pyplot.close("all")


@pytest.mark.parametrize("record", RECORDS)
def test_a_released_pickle_refits(record):
    stored, arguments = pickle.loads(record["fitted"]), calls()[record["call"]]
    fresh = clone(pickle.loads(record["unfitted"])).fit(*arguments)
    public = {name for name in vars(fresh) if name[0] != "_"}
    assert public == {name for name in vars(stored) if name[0] != "_"}
    if isinstance(stored, ts.TwoSampleReport):
        assert stored.fit(*arguments).to_dict() == fresh.to_dict()
        return
    if isinstance(stored, ts.ChangePointDetector):
        assert stored.fit(*arguments).summary() == fresh.summary()
        return
    before = stored.statistic_, stored.pvalue_
    after = stored.fit(*arguments).statistic_, stored.pvalue_
    assert after == (fresh.statistic_, fresh.pvalue_)
    omits_by_column = isinstance(stored, ts.FeaturewiseTest) and "omit" in repr(stored)
    if not isinstance(stored, FREE_TO_CHANGE) and not omits_by_column:
        assert after == pytest.approx(before)


@pytest.mark.parametrize("path", sorted(FOLDER.glob("signatures*.json")))
def test_released_signatures_still_bind(path):
    today = signatures()
    for name, released in json.loads(path.read_text()).items():
        assert set(released) <= set(today[name]), name
        positional = [p for p in released if "POSITIONAL" in p]
        assert today[name][: len(positional)] == positional, name
        added = set(today[name]) - set(released)
        assert not [p for p in added if "_empty" in p and "VAR_" not in p], name


@pytest.mark.parametrize(("test", "call"), unfitted(), ids=lambda own: str(own)[:12])
def test_a_pickle_names_public_modules_only(test, call):
    named = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(module)
            return super().find_class(module, name)

    Recorder(io.BytesIO(pickle.dumps(clone(test).fit(*calls()[call])))).load()
    assert {name for name in named if "twosample" in name} == {"sklearn_twosample"}


@pytest.mark.parametrize("record", STUDIES)
def test_a_released_study_opens_whole(record):
    estimator = pickle.loads(record["fitted"])
    for name, value in record["state"].items():
        kept = getattr(estimator, name)
        if isinstance(value, dict):
            kept = {key: kept[key] for key in value}
        assert_equal(kept, value)
    assert estimator.summary().split("\n")[0] == record["summary"].split("\n")[0]
    assert pickle.loads(pickle.dumps(estimator)).summary() == estimator.summary()


def study_of(version, name):
    (record,) = (p.values[0] for p in STUDIES if p.id == f"studies{version}-{name}")
    return pickle.loads(record["fitted"])


def sentences_of(estimator):
    return re.split(r"(?<=\.) (?=[A-Z'])", " ".join(estimator.summary().split()))


def test_figures_that_ignored_the_pairs_are_not_said_to_be_within_them():
    test = study_of(2, "RankTest-pairs")
    table, labels, _ = study()
    assert (table.pulse[labels == "before"].values < table.pulse[1::2].values).all()
    assert test.superiority_ > 0.3
    for figure in f"{test.superiority_:.1%}", f"{test.effect_size_:.2f}":
        (sentence,) = (text for text in sentences_of(test) if figure in text)
        assert "within" not in sentence.lower()
    assert "in 100% of the comparisons within pairs" in " ".join(sentences_of(test))
    assert "Within pairs, a value" in " ".join(
        sentences_of(study_of(3, "RankTest-pairs"))
    )


def test_an_old_share_of_the_variation_is_not_said_to_be_within_pairs():
    for version, is_within in (2, False), (3, True):
        text = study_of(version, "PermanovaTest-pairs").summary(alpha=0.5)
        assert ("of the variation within pairs" in " ".join(text.split())) == is_within


@pytest.mark.parametrize("name", ["quiet", "alarmed"])
def test_a_stored_monitor_goes_on_as_a_new_one_does(name):
    stored, fresh = study_of(3, f"DriftMonitor-{name}"), dict(time_fits())
    fresh = fresh[f"DriftMonitor-{name}"]
    for monitor in stored, fresh:
        assert monitor.partial_fit(log(80, 90), time="day").alarm_
    # An alarm that was stored keeps the words that it was raised with.
    for key in set(stored.results_) - ({"description"} if name == "alarmed" else set()):
        assert_equal(stored.results_[key], fresh.results_[key])
    expected = " ".join(fresh.summary().split())
    descriptions = fresh.results_["description"], stored.results_["description"]
    for new_words, stored_words in zip(*descriptions, strict=True):
        expected = expected.replace(new_words, stored_words, 1)
    assert " ".join(stored.summary().split()) == expected
    assert stored.feature_evidence_ == pytest.approx(fresh.feature_evidence_)
    assert not stored.accept().alarm_


def test_all_that_a_monitor_remembers_is_stored():
    watch = dict(time_fits())["DriftMonitor-alarmed"]._watch()
    for field in dataclasses.fields(watch):
        assert field.name in {"alarms", *StoredWatch.__annotations__}


@pytest.mark.parametrize(
    "kind", [ts.EnergyTest, ts.TwoSampleReport, ts.ChangePointDetector, ts.DriftMonitor]
)
def test_every_estimator_writes_its_format_and_refuses_a_later_one(kind):
    state = kind().__getstate__()
    assert state["_format"] == FORMAT
    with pytest.raises(ValueError, match=f"format {FORMAT + 1}, by a later version"):
        kind().__setstate__(state | {"_format": FORMAT + 1})


@pytest.mark.parametrize("record", [p for p in STUDIES if p.id.startswith("studies3")])
def test_the_last_release_s_summaries_stand(record):
    """But one that adjusted for covariates says that it may have done so badly."""
    text = " ".join(pickle.loads(record["fitted"]).summary().split())
    assert (EARLIER_ADJUSTMENT in text) == record["name"].endswith("covariates")
    assert (
        text.replace(f"{EARLIER_ADJUSTMENT} ", "").split() == record["summary"].split()
    )
