"""Samples without noise, and the shortest ways from them into ``_compare``."""

import numpy as np
from scipy.special import ndtri

from sklearn_twosample._compare.column import ComparedColumn
from sklearn_twosample._compare.finding import Level
from sklearn_twosample._compare.scale import Scale
from sklearn_twosample._compare.scan import scan
from sklearn_twosample._compare.sides import Sides
from sklearn_twosample._input.coding import Kind
from sklearn_twosample._input.keywords import DesignVariables, Keywords
from sklearn_twosample._input.reader import Reader


def uniform(size):
    """Evenly spaced values between 0 and 1, in order."""
    return (np.arange(size) + 0.5) / size


def normal(size):
    """The quantiles of the standard normal, in order."""
    return ndtri(uniform(size))


def exponential(size):
    """The quantiles of the standard exponential, in order."""
    return -np.log1p(-uniform(size))


def counted(*counts):
    """So many rows of 0, so many of 1, and so on."""
    return np.repeat(np.arange(len(counts), dtype=float), counts)


def with_value(values, value, count):
    """The values, and ``count`` more rows that all have this one."""
    return np.r_[values, np.full(count, value)]


def sides_of(*sizes, **design):
    """The first of several samples of these sizes, against the rest."""
    return Sides(counted(*sizes).astype(np.intp), 0, DesignVariables(**design))


def column_of(*samples, kind="number", form="", alpha=0.05, **design):
    """The first sample against the rest, as a column of this kind."""
    values = np.concatenate(samples).astype(float)
    levels = range(int(values.max()) + 1) if kind in ("category", "ordered") else ()
    scale = Scale.of_values(values, Kind(kind, levels, form))
    sides = sides_of(*map(len, samples), **design)
    return ComparedColumn(values, sides, scale, Level(alpha))


def names_of(findings):
    """For each finding: the kind of its set if it is a share, or else its aspect."""
    return [
        str(finding.rows.kind if finding.aspect == "share" else finding.aspect)
        for finding in findings
    ]


def scanned(*samples, **options):
    """The names of the scan's findings on these samples."""
    return names_of(scan(column_of(*samples, **options)))


def samples_of(X, Y, **design):
    """Two tables, or a table and its labels, as a fit reads them."""
    return Reader("include").read(X, Y, Keywords(**design))
