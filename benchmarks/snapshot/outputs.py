"""All that a user can see of a fit, as texts by their paths."""

import warnings
from html.parser import HTMLParser

import numpy as np
from matplotlib.figure import Figure
from sklearn.base import BaseEstimator, clone

import sklearn_twosample as ts

from .story_cases import CHANGE_DAY


def flattened(value, path=""):
    """The public fitted state, as plain values by their paths."""
    if isinstance(value, BaseEstimator):
        value = {k: v for k, v in vars(value).items() if k[0] != "_" and k[-1] == "_"}
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {path: repr(value.tolist() if hasattr(value, "tolist") else value)}
    paths = {}
    for key, part in value.items():
        paths |= flattened(part, f"{path}.{key}")
    return paths


class PageContent(HTMLParser):
    """A page's tags and texts, whatever its white space and its way of escaping."""

    def __init__(self, html):
        super().__init__()
        self.parts = []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.parts.append((tag, [pair for pair in sorted(attributes) if pair[1]]))

    def handle_data(self, text):
        self.parts += text.split()


def drawing(display, *arguments, **keywords):
    """The texts, lines and shapes of a plot."""
    ax = Figure().subplots()
    display.from_estimator(*arguments, **keywords, ax=ax)
    labels = [label.get_text() for label in ax.get_xticklabels() + ax.get_yticklabels()]
    texts = ax.get_title(), ax.get_xlabel(), ax.get_legend_handles_labels()[1], labels
    lines = [line.get_xydata().tolist() for line in ax.lines]
    shapes = [patch.get_verts().round(3).tolist() for patch in ax.patches]
    return repr((texts, lines, shapes))


def with_warnings(make_outputs):
    """The outputs with the warnings, or the error in their place."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            outputs = make_outputs()
        except ValueError as error:
            outputs = {"error": str(error)}
    return outputs | {"warnings": sorted({str(w.message) for w in caught})}


def of_test(test, parameters, arguments, keywords, is_drawn):
    parameters = {"n_permutations": 59, "random_state": 0} | parameters
    known = {k: v for k, v in parameters.items() if k in test.get_params()}
    test = clone(test).set_params(**known).fit(*arguments, **keywords)
    outputs = flattened(test) | {"summary": test.summary()}
    if isinstance(test, ts.TwoSampleReport):
        outputs |= flattened(test.to_dict())
        outputs["page"] = PageContent(test._repr_html_()).parts
        outputs["omnibus summary"] = test.omnibus_.summary()
        outputs["featurewise summary"] = test.featurewise_.summary()
        if is_drawn:
            outputs["plot"] = drawing(ts.FeaturewiseDisplay, test.featurewise_)
        if is_drawn and "strata" in keywords:
            outputs["forest"] = drawing(ts.ForestDisplay, test)
    elif is_drawn:
        outputs["plot"] = drawing(ts.SymmetryDisplay, test)
    return outputs


def of_detector(log):
    detector = ts.ChangePointDetector(random_state=0).fit(log, time="day")
    plot = drawing(ts.ChangePointDisplay, detector, log, time="day")
    return flattened(detector) | {"summary": detector.summary(), "plot": plot}


def of_monitor(log):
    """After the reference, after the rest, and after the alarm is ended either way."""
    days = np.unique(log["day"])
    is_reference = log["day"] < days[len(days) * (CHANGE_DAY - 10) // 100]
    monitor = ts.DriftMonitor(random_state=0).fit(log[is_reference], time="day")
    outputs = {"first summary": monitor.summary()}
    outputs |= flattened(monitor.partial_fit(log[~is_reference]))
    outputs |= {"summary": monitor.summary(), "plot": drawing(ts.DriftDisplay, monitor)}
    outputs["accepted"] = with_warnings(lambda: {"summary": monitor.accept().summary()})
    return outputs | {"reset": monitor.reset().summary()}
