"""Strata of rows with about the same fitted chance of each label.

Rosenbaum and Rubin (1983), "The central role of the propensity score in observational
studies for causal effects".
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from sklearn.linear_model import LogisticRegression

from .._input.covariates import Covariates
from .._input.samples import Samples
from .._typing import Floats, Indices
from .predictors import linear_terms, predictors

#: A stratum has about so many units, and so many of the smallest sample.
_STRATUM, _OF_SMALLEST = 10, 4
_MOST_STRATA, _MOST_FITTED = 1000, 50_000
_LEAST_OVERLAP = 0.03
#: The strata are refined until no covariate is more standard deviations apart.
_BALANCED, _MOST_STEPS = 0.05, 12


def stratified(samples: Samples, covariates: Covariates) -> Samples:
    """With the covariates' features, and propensity strata inside the user's own."""
    labels, variables = samples.labels, samples.variables
    if variables.weights is not None:
        raise ValueError(
            "covariates cannot go with weights. Pass the columns that the weights were "
            "made from as covariates in their place, or keep the weights and bin the "
            "covariates into strata."
        )
    given = samples.given_strata
    groups = np.arange(len(labels)) if variables.groups is None else variables.groups
    groups = np.unique(groups, return_inverse=True)[1]
    _, first, units = np.unique(
        groups * len(samples.sizes) + labels, return_index=True, return_inverse=True
    )
    _refuse_separated(samples, covariates)
    features, n_linear = predictors(covariates.table, labels, len(first))
    strata = given
    # A group that holds several labels is compared within itself.
    if features.size and not variables.is_mixed(labels).all():
        logits = _logits(_means(features, units), labels[first], n_linear)[units]
        outer = np.zeros(groups.max() + 1, np.intp)
        outer[groups] = 0 if given is None else given
        sizes = np.bincount(labels[first])
        size = max(_STRATUM, _OF_SMALLEST * sizes.sum() / sizes.min())
        size = min(max(size, len(outer) / _MOST_STRATA), len(outer) / 3)
        strata = _balancing(
            logits,
            features[:, :n_linear],
            labels,
            lambda own: _split(_means(own, groups), outer, max(size, 4))[groups],
        )
        if overlap(labels, strata) < _LEAST_OVERLAP:
            raise _no_overlap("Together, the covariates tell")
    found = Covariates(covariates.table, features, given, samples.sizes)
    return replace(
        samples,
        variables=replace(variables, strata=strata),
        covariates=found,
        align=samples.align is not False,
    )


def overlap(labels: Indices, strata: Indices) -> float:
    """The share of a label's variance that lies within the strata; the least.

    It is 1 on average for labels drawn at random, however small the strata are.
    """
    counts = np.zeros((labels.max() + 1, strata.max() + 1))
    np.add.at(counts, (labels, strata), 1)
    sizes, totals, size = counts.sum(axis=0), counts.sum(axis=1), len(labels)
    within = np.sum(counts * (sizes - counts) / np.maximum(sizes - 1, 1), axis=1)
    return float(np.min(within * (size - 1) / (totals * (size - totals))))


def _refuse_separated(samples: Samples, covariates: Covariates) -> None:
    table = covariates.table
    for j in range(table.values.shape[1]):
        terms = linear_terms(table, j)
        for k, name in enumerate(samples.names):
            own, rest = terms[samples.labels == k], terms[samples.labels != k]
            if ((own.min(0) > rest.max(0)) | (own.max(0) < rest.min(0))).any():
                raise _no_overlap(f"Covariate {table.name(j)} tells", name)


def _no_overlap(subject: str, name: str = "one sample") -> ValueError:
    return ValueError(
        f"{subject} {name} from the other rows, so the samples do not overlap and "
        "there are no like rows to compare. Leave out any covariate that defines the "
        "samples, or collect rows where both occur."
    )


def _balancing(
    logits: Floats,
    linear: Floats,
    labels: Indices,
    stratify: Callable[[Floats], Indices],
) -> Indices:
    """The best balanced strata, of those that Newton steps on the imbalance lead to.

    A logistic model balances the means of its terms, but strata cut from it need not.
    """
    terms = (linear - linear.mean(axis=0)) / linear.std(axis=0)
    is_own = np.equal.outer(labels, np.arange(labels.max() + 1)).astype(float)
    is_own, tried = is_own[:, -logits.shape[1] :], []
    for _ in range(_MOST_STEPS):
        strata = stratify(np.round(logits, 9))
        shares = _means(is_own, strata)[strata]
        weights, within = shares * (1 - shares), terms - _means(terms, strata)[strata]
        gaps = within.T @ (is_own - shares)
        tried.append((np.abs(gaps / (weights.sum(axis=0) + 1e-9)).max(), strata))
        if tried[-1][0] < _BALANCED:
            break
        curvature = within.T @ (within * weights.mean(axis=1)[:, None])
        curvature += np.eye(len(gaps)) * (1 + weights.mean(axis=1).sum() / 4)
        logits = logits + terms @ np.linalg.solve(curvature, gaps) / 2
    return min(tried, key=lambda own: own[0])[1]


def _means(values: Floats, sets: Indices) -> Floats:
    sums = np.zeros((sets.max() + 1, values.shape[1]))
    np.add.at(sums, sets, values)
    return sums / np.bincount(sets)[:, None]


def _logits(features: Floats, labels: Indices, n_linear: int) -> Floats:
    # With few units for each feature, a free fit would separate any two samples.
    fewest, width = np.bincount(labels).min(), features.shape[1]
    scales = np.full(width, 1.4 * min(1, fewest / (10 * width)))
    scales[:n_linear] = 4 * min(1, fewest / (10 * n_linear)) ** 2
    features = features * scales
    model = LogisticRegression(solver="newton-cholesky")
    step = 1 + min(len(labels) // _MOST_FITTED, fewest // 5000)
    logits = model.fit(features[::step], labels[::step]).decision_function(features)
    return logits.reshape(len(labels), -1)


def _split(logits: Floats, outer: Indices, size: float) -> Indices:
    """Halve each stratum along its widest logit, and never between tied units."""
    order = np.argsort(outer, kind="stable")
    waiting = np.split(order, np.flatnonzero(np.diff(outer[order])) + 1)
    strata, count = np.empty(len(outer), np.intp), 0
    while waiting:
        units = waiting.pop()
        if len(units) >= 1.5 * size:
            values = logits[units, logits[units].var(axis=0).argmax()]
            order = np.argsort(values, kind="stable")
            cuts = np.flatnonzero(np.diff(values[order])) + 1
            if len(cuts := cuts[(cuts >= 2) & (cuts <= len(units) - 2)]):
                cut = cuts[np.abs(cuts - len(units) / 2).argmin()]
                waiting += np.split(units[order], [cut])
                continue
        strata[units], count = count, count + 1
    return strata
