"""Regions that are found on half of the rows, and confirmed on the other half."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtr, ndtri

from .._compare.shares import share_zscore
from .._compare.sides import Sides
from .._design.design import Design
from .._input.keywords import DesignVariables
from .._input.names import shortened
from .._input.samples import Samples
from .._typing import Flags, Floats, Indices, Keys
from .._words.values import percentages
from .rules import Rule, as_quoted, inside, is_category, rule_text
from .search import RuleSearch

_MOST_COLUMNS, _FEWEST_ROWS = 50, 5


class Region(NamedTuple):
    rule: str
    sample: int
    share: float
    other_share: float
    pvalue: float
    n_columns: int
    #: A sentence, if the rule shows a changed link between a category and a column.
    link: str | None

    def sentence(self, names: Sequence[str]) -> str:
        own, other = _sides(names, self.sample)
        share, other_share = percentages(self.share, self.other_share)
        shares = f"{share} of {own} against {other_share} of {other}"
        return f"Rows with {self.rule} are {shares}."


def _sides(names: Sequence[str], sample: int) -> tuple[str, str]:
    other = shortened(names[1 - sample]) if len(names) == 2 else "the rest"
    return shortened(names[sample]), other


def find_regions(
    samples: Samples,
    keys: Keys,
    alpha: float,
    *,
    most: int = 5,
    most_rows: int = 20_000,
    skipped: Sequence[int] = (),
) -> list[Region]:
    """Largest excess first. The search uses at most ``most_rows`` rows.

    Each rule is sought, and must also be confirmed, outside those before it, so it is
    no echo of them. The first failure ends the search: tests in a fixed sequence hold
    the familywise error with no correction.
    """
    labels, count = samples.labels, len(samples.sizes)
    if samples.precomputed or min(samples.sizes) < 2 * _FEWEST_ROWS:
        return []
    is_held = np.zeros(len(labels), bool)
    is_held[Design(labels, count, samples.variables).held_out(keys)] = True
    shares = [Sides(labels, k, samples.variables) for k in range(count)]
    searched = np.flatnonzero(~is_held)
    searched = searched[np.argsort(keys[searched])]
    searched = np.hstack(
        [searched[labels[searched] == k][: most_rows // count] for k in range(count)]
    )
    columns = _likeliest_columns(samples, shares, searched, skipped)
    values = samples.table.values[:, columns]
    values = values.toarray() if sparse.issparse(values) else values
    kinds = [is_category(samples.table, j) for j in columns]
    regions: list[Region] = []
    is_left, pvalue = np.ones(len(labels), bool), 0.0
    while len(regions) < most and len(columns):
        k, rule = _best_rule(values, kinds, shares, searched[is_left[searched]])
        if not rule:
            break
        rule = tuple(as_quoted(own, samples, columns[own.column]) for own in rule)
        members = inside(rule, values)
        z = min(_zscore(shares[k], members, is_held & own) for own in (True, is_left))
        pvalue = max(pvalue, 2 * float(ndtr(-z)), 1e-300)
        share, other_share = shares[k].means(members).clip(0, 1).tolist()
        if pvalue > alpha or share <= other_share:
            break
        named = tuple(own._replace(column=int(columns[own.column])) for own in rule)
        link = None
        if parts := _link(named, samples):
            given, then = (
                inside([rule[named.index(own)] for own in part], values)
                for part in parts
            )
            if _is_reversed(shares[k], given, then, is_held, alpha):
                link = _link_sentence(parts, given, then, shares[k], k, samples)
        text, width = rule_text(named, samples), len({own.column for own in rule})
        regions.append(Region(text, k, share, other_share, pvalue, width, link))
        is_left &= ~members
    return sorted(regions, key=lambda region: region.other_share - region.share)


def links_of(regions: Sequence[Region]) -> list[str]:
    """One sentence for each pair of columns, from its plainest region."""
    found: dict[str, str] = {}
    for region in sorted(regions, key=lambda region: region.pvalue):
        if region.link:
            found.setdefault(region.link.partition(" differs: ")[0], region.link)
    return list(found.values())


def _likeliest_columns(
    samples: Samples, shares: list[Sides], rows: Indices, skipped: Sequence[int]
) -> Indices:
    """Of a wide table, those whose means differ most, for their spread."""
    columns = np.setdiff1d(np.arange(samples.width), skipped).astype(np.intp)
    if len(columns) <= _MOST_COLUMNS:
        return columns
    values: Any = samples.table.values[rows][:, columns]
    if not sparse.issparse(values):
        values = np.nan_to_num(values, posinf=0, neginf=0)
        values -= values.mean(axis=0)
    gaps = []
    for own in shares:
        sides = own.weights[:, rows]
        x, y = sides / np.maximum(sides.sum(axis=1, keepdims=True), 1e-300)
        gaps.append(((x - y) @ values) ** 2)
    gains = np.max(gaps, axis=0) / np.maximum((values * values).mean(axis=0), 1e-300)
    return np.sort(columns[np.argsort(-gains.round(10), kind="stable")[:_MOST_COLUMNS]])


def _best_rule(
    values: Floats, kinds: list[bool], shares: list[Sides], rows: Indices
) -> tuple[int, Rule]:
    """The sample in excess and its rule, which is empty if none is worth a test."""
    best: tuple[float, int, Rule] = 0.0, 0, ()
    is_pair = len(shares) == 2
    for k, whole in enumerate(shares[:1] if is_pair else shares):
        used = rows[whole.signed[rows] != 0]
        sides = (~whole.in_x[used]).astype(np.intp)
        if np.bincount(sides, minlength=2).min() < _FEWEST_ROWS:
            continue
        weighted = Sides(sides, 0, DesignVariables(weights=abs(whole.signed[used])))
        search = RuleSearch(values[used], kinds, weighted)
        merit, side, rule = search.best((0, 1) if is_pair else (0,))
        if merit > best[0]:
            best = merit, k + side, rule
    return best[1:]


def _zscore(shares: Sides, members: Flags, among: Flags) -> float:
    if np.bincount(shares.in_x[among], minlength=2).min() < _FEWEST_ROWS:
        return 0.0
    own = shares.among(among)
    return share_zscore(members[among], own) if own.is_possible else 0.0


def _link(rule: Rule, samples: Samples) -> tuple[Rule, Rule] | None:
    """The conditions on a category, and those on the one other column."""
    columns = sorted({own.column for own in rule})
    columns.sort(key=lambda j: not is_category(samples.table, j))
    if len(columns) != 2 or not is_category(samples.table, columns[0]):
        return None
    given, then = (tuple(own for own in rule if own.column == j) for j in columns)
    return given, then


def _is_reversed(
    shares: Sides, given: Flags, then: Flags, is_held: Flags, alpha: float
) -> bool:
    """Whether the gap has opposite signs in and outside the category.

    A change of the category's share, or a shift of the other column, cannot do that.
    """
    within, outside = (_zscore(shares, then, is_held & own) for own in (given, ~given))
    return bool(min(within, -outside) > -ndtri(alpha / 2))


def _link_sentence(
    parts: tuple[Rule, Rule],
    given: Flags,
    then: Flags,
    shares: Sides,
    sample: int,
    samples: Samples,
) -> str:
    first, second = (shortened(samples.table.name(part[0].column)) for part in parts)
    where, what = (rule_text(part, samples) for part in parts)
    own, other = _sides(samples.names, sample)
    (a, b), (c, d) = (
        percentages(*shares.among(rows).means(then[rows])) for rows in (given, ~given)
    )
    return (
        f"The link between {first} and {second} differs: where {where}, {what} in {a} "
        f"of {own} against {b} of {other}; elsewhere, in {c} against {d}."
    )
