"""From a metric as the user names it to the maker of its tiles of distances."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import distance

from .._input.tables import Table
from .._typing import Matrix, Metric
from . import coordinates
from .scaling import check_range, standardize, unit_rows, whiten
from .tilers import NO_CAPS, DenseTiler, ForeignTiler, SparseTiler, Tiler

#: SciPy's and scikit-learn's other names. Minkowski's exponent is 2 unless given.
_ALIASES = {
    "chebyshev": "chebychev cheby cheb ch",
    "correlation": "co",
    "cosine": "cos",
    "euclidean": "euclid eu e l2 minkowski mi m pnorm",
    "hamming": "matching hamm ha h",
    "jaccard": "jacc ja j",
    "jensenshannon": "js",
    "mahalanobis": "mahal mah",
    "manhattan": "cityblock cblock cb c l1",
    "seuclidean": "se s",
    "sqeuclidean": "sqe sqeuclid",
}
_NAMES = {alias: name for name, text in _ALIASES.items() for alias in text.split()}
#: The metrics that the kernels compute themselves.
_COMPILED = "euclidean", "sqeuclidean", "manhattan"
#: Metrics that are compiled ones on rows transformed with pooled estimates.
_TRANSFORMED: dict[str, tuple[Callable[[Matrix], Matrix], str]] = {
    "cosine": (unit_rows, "sqeuclidean"),
    "seuclidean": (lambda data: standardize(data, ddof=1), "euclidean"),
    "mahalanobis": (whiten, "euclidean"),
}
#: As in scikit-learn, these ask only whether an entry is zero.
_BOOLEAN = (
    "dice",
    "jaccard",
    "kulsinski",
    "kulczynski1",
    "rogerstanimoto",
    "russellrao",
    "sokalmichener",
    "sokalsneath",
    "yule",
)


def resolved(metric: Metric) -> Metric:
    """Give a metric's standard name, whatever its alias or case.

    A callable is returned as it is, except for SciPy's ``seuclidean`` and
    ``mahalanobis``. Those need an estimate from the pooled rows, so they are turned
    into their names.
    """
    if metric is distance.seuclidean or metric is distance.mahalanobis:
        return metric.__name__
    if not isinstance(metric, str):
        return metric
    # SciPy takes "test_" before a name for its slow version of the same metric.
    name = metric.lower().removeprefix("test_")
    return _NAMES.get(name, name)


def is_named(metric: object, name: str) -> bool:
    """Tell whether a metric is this name, or an alias of it."""
    return isinstance(metric, str) and resolved(metric) == name


def tiler_for(table: Table, metric: Metric, has_missing: bool) -> Tiler:
    """Give the tiler of a table's rows under a metric that is ``resolved``.

    It uses the kernels where it can, and otherwise SciPy or scikit-learn.
    """
    data = table.values
    if metric == "gower":
        points = coordinates.gower(table)
        return DenseTiler(points.values, points.caps, "manhattan")
    if metric == "nan_euclidean" and (table.kinds or not has_missing):
        metric = "euclidean"
    if table.kinds or has_missing:
        tiler = _mixed_tiler(table, metric)
        if tiler is not None:
            return tiler
        data = _plain_columns(table, metric, has_missing)
    if isinstance(metric, str) and metric in _TRANSFORMED:
        transform, metric = _TRANSFORMED[metric]
        data = transform(data)
    if metric in _BOOLEAN:
        data = (data != 0).astype(np.float64)
    if not isinstance(metric, str) or metric not in _COMPILED:
        return ForeignTiler(data, metric)
    check_range(data)
    if isinstance(data, np.ndarray):
        return DenseTiler(data, NO_CAPS, metric)
    return SparseTiler(data, metric)


def _mixed_tiler(table: Table, metric: Metric) -> Tiler | None:
    """Give the tiler of a table that has categories, times or missing values.

    The result is None if the metric is not one of those that are defined here for such
    a table.
    """
    if metric in (*_COMPILED, "seuclidean"):
        rescale = bool(table.kinds) or metric == "seuclidean"
        operation = "euclidean" if metric == "seuclidean" else str(metric)
        points = coordinates.capped(table, rescale=rescale)
        return DenseTiler(points.values, points.caps, operation)
    if metric == "mahalanobis":
        return DenseTiler(whiten(coordinates.numeric(table)), NO_CAPS, "euclidean")
    if metric == "hamming":
        values = coordinates.dense(table)
        # Infinity equals itself, as NaN does not, so two missing values agree.
        return ForeignTiler(np.where(np.isnan(values), np.inf, values), metric)
    return None


def _plain_columns(table: Table, metric: Metric, has_missing: bool) -> Matrix:
    """Give a mixed table as an array, for a metric that ``_mixed_tiler`` does not know.

    A table with categories is refused. So is one with missing values, unless the metric
    is a callable or "nan_euclidean". If the table has times or other kinds of column
    than plain numbers, every column is divided by its standard deviation.
    """
    obstacle = None
    categories = coordinates.category_columns(table)
    if categories:
        obstacle = f"the categories in column {table.name(categories[0])}"
    elif has_missing and not callable(metric) and metric != "nan_euclidean":
        obstacle = "missing values"
    if obstacle:
        raise ValueError(
            f"metric={metric!r} has no meaning for {obstacle}. These metrics have: "
            "'euclidean', 'sqeuclidean', 'seuclidean', 'manhattan', 'gower', "
            "'hamming' and 'mahalanobis'. Or pass your own distances as 'precomputed'."
        )
    values = coordinates.dense(table)
    return coordinates.in_deviations(values) if table.kinds else values
