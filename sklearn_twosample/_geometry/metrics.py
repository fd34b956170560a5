"""From a metric as the user names it to the maker of its tiles of distances."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import distance

from .._input.tables import Table
from .._typing import Matrix, Metric
from . import coordinates
from .scaling import check_range, standardize, unit_rows, whiten
from .tilers import DenseTiler, ForeignTiler, SparseTiler, Tiler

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
_COMPILED = "euclidean", "sqeuclidean", "manhattan"
#: Metrics that are compiled ones on rows transformed with pooled estimates.
_TRANSFORMED: dict[str, tuple[Callable[[Matrix], Matrix], str]] = {
    "cosine": (unit_rows, "sqeuclidean"),
    "seuclidean": (lambda data: standardize(data, ddof=1), "euclidean"),
    "mahalanobis": (whiten, "euclidean"),
}
#: As in scikit-learn, these ask only whether an entry is zero.
_BOOLEAN = (
    "dice jaccard kulsinski kulczynski1 rogerstanimoto russellrao sokalmichener "
    "sokalsneath yule"
)


def resolved(metric: Metric) -> Metric:
    """A metric's one name, whatever its alias or case. Other callables stay."""
    if metric is distance.seuclidean or metric is distance.mahalanobis:
        return metric.__name__
    if not isinstance(metric, str):
        return metric
    name = metric.lower().removeprefix("test_")
    return _NAMES.get(name, name)


def is_named(metric: object, name: str) -> bool:
    return isinstance(metric, str) and resolved(metric) == name


def tiler_for(table: Table, metric: Metric, has_missing: bool) -> Tiler:
    """``metric`` is resolved."""
    data = table.values
    if metric == "gower":
        return DenseTiler(*coordinates.gower(table), "manhattan")
    if metric == "nan_euclidean" and (table.kinds or not has_missing):
        metric = "euclidean"
    if table.kinds or has_missing:
        if tiler := _mixed_tiler(table, metric):
            return tiler
        data = _plain_columns(table, metric, has_missing)
    if isinstance(metric, str) and metric in _TRANSFORMED:
        transform, metric = _TRANSFORMED[metric]
        data = transform(data)
    if metric in _BOOLEAN.split():
        data = (data != 0).astype(np.float64)
    if not isinstance(metric, str) or metric not in _COMPILED:
        return ForeignTiler(data, metric)
    check_range(data)
    if isinstance(data, np.ndarray):
        return DenseTiler(data, np.empty(0), metric)
    return SparseTiler(data, metric)


def _mixed_tiler(table: Table, metric: Metric) -> Tiler | None:
    """The metrics that have a meaning for categories and for missing values."""
    if metric in (*_COMPILED, "seuclidean"):
        rescale = bool(table.kinds) or metric == "seuclidean"
        operation = "euclidean" if metric == "seuclidean" else str(metric)
        return DenseTiler(*coordinates.capped(table, rescale=rescale), operation)
    if metric == "mahalanobis":
        return DenseTiler(whiten(coordinates.numeric(table)), np.empty(0), "euclidean")
    if metric == "hamming":
        values = coordinates.dense(table)
        return ForeignTiler(np.where(np.isnan(values), np.inf, values), metric)
    return None


def _plain_columns(table: Table, metric: Metric, has_missing: bool) -> Matrix:
    """For any other metric: numbers on one scale, with NaN only if it takes that."""
    obstacle = None
    if categories := coordinates.category_columns(table):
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
