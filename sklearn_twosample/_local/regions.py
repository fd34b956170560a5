"""Regions that are found on half of the rows, and confirmed on the other half."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from .._compare.aspects import Aspect
from .._compare.conditions import Condition, Relation, Rule, meets
from .._compare.estimate import Estimate
from .._compare.finding import Finding, Level
from .._compare.ranking import mean_gap_screen
from .._compare.scale import Scale
from .._compare.sets import FEWEST_ROWS, RowSet, SetKind
from .._compare.shares import share_zscore
from .._compare.sides import Sides, samples_to_compare
from .._design.design import Design
from .._input.keywords import DesignVariables
from .._input.records import column_record
from .._input.samples import Samples
from .._typing import Flags, Floats, Indices, Keys
from .._words import rules as words
from .._words.voices import BetweenSamples
from .search import BestRule, RuleSearch

#: At most this many columns are searched, since the time of the search for interactions
#: grows with the square of their number.
_MOST_COLUMNS = 50


class Region(NamedTuple):
    """The rows that meet a rule. It is stored as a tuple, so the order is fixed."""

    rule: str
    #: The sample in excess, its share that meets the rule, and that of the others.
    sample: int
    share: float
    other_share: float
    pvalue: float
    #: The number of different columns that the rule mentions.
    n_columns: int
    #: A sentence, if the rule shows that the link between a category and another column
    #: has changed. Of several rules on the same two columns, only one has it.
    link: str | None

    def sentence(self, sample_names: Sequence[str]) -> str:
        finding = _rule_finding(self.rule, self.share, self.other_share, self.pvalue)
        return words.region_sentence(
            finding, BetweenSamples.of(sample_names, self.sample)
        )


def _rule_finding(rule: str, x: float, y: float, pvalue: float = np.nan) -> Finding:
    """The finding that these shares of X and of Y meet a rule."""
    rows = RowSet(SetKind.RULE, name=rule)
    return Finding(Aspect.SHARE, Estimate.of_figures(x, y), pvalue, rows, abs(x - y))


def links_of(regions: Sequence[Region]) -> list[str]:
    """Return the regions' sentences on changed links, from the smallest p-value."""
    clearest_first = sorted(regions, key=lambda region: region.pvalue)
    return [region.link for region in clearest_first if region.link]


def find_regions(
    samples: Samples,
    keys: Keys,
    alpha: float,
    *,
    most: int = 5,
    most_rows: int = 20_000,
    skipped: Sequence[int] = (),
) -> list[Region]:
    """Return up to ``most`` regions in which a sample is in excess, largest first.

    A region is the rows that meet a rule. Rules are sought on about half of the rows,
    but no more than ``most_rows``, and are tested at ``alpha`` on the other half.
    ``keys`` has a random number for each row, which decides that split. No rule uses
    the columns in ``skipped``. A region's quoted shares are those of all the rows.

    Each rule is sought among the rows that no earlier rule covers, and must be
    confirmed both there and on all the held-out rows, so that it does not merely repeat
    an earlier one. The first failure ends the search. Tests in a fixed sequence hold
    the familywise error with no correction, and each p-value is the largest so far.
    """
    if samples.precomputed or min(samples.sizes) < 2 * FEWEST_ROWS:
        return []
    finder = _RegionFinder(samples, keys, most_rows, skipped)
    regions_and_columns: list[tuple[Region, frozenset[int]]] = []
    is_left, pvalue = np.ones(len(samples.labels), bool), 0.0
    while len(regions_and_columns) < most:
        sample, rule = finder.best_rule(is_left)
        if not rule:
            break
        members = finder.members(rule)
        z = min(
            finder.held_out_zscore(sample, members),
            finder.held_out_zscore(sample, members, is_left),
        )
        pvalue = max(pvalue, 2 * float(ndtr(-z)), 1e-300)
        share, other_share = finder.sides[sample].means(members).clip(0, 1).tolist()
        if pvalue > alpha or share <= other_share:
            break
        columns = frozenset(condition.column for condition in rule)
        text, link = finder.text(rule), finder.link(rule, sample, alpha)
        region = Region(text, sample, share, other_share, pvalue, len(columns), link)
        regions_and_columns.append((region, columns))
        is_left &= ~members
    regions_and_columns.sort(key=lambda pair: pair[0].other_share - pair[0].share)
    return _with_each_link_once(regions_and_columns)


def _with_each_link_once(pairs: list[tuple[Region, frozenset[int]]]) -> list[Region]:
    """Return the regions, with each changed link told by only one of them.

    ``pairs`` holds each region with the columns of its rule. Of the regions with a link
    on the same columns, the one with the smallest p-value keeps it.
    """
    clearest: dict[frozenset[int], Region] = {}
    for region, columns in sorted(pairs, key=lambda pair: pair[0].pvalue):
        if region.link:
            clearest.setdefault(columns, region)
    return [
        region if clearest.get(columns) is region else region._replace(link=None)
        for region, columns in pairs
    ]


class _RegionFinder:
    """Finds rules on one half of a table's rows, and tests them on the other half.

    The arguments are those of ``find_regions``. In its rules, ``Condition.column`` is a
    position in ``_columns``, the columns that are searched, and not in the table.
    """

    def __init__(
        self, samples: Samples, keys: Keys, most_rows: int, skipped: Sequence[int]
    ) -> None:
        labels, n_samples = samples.labels, len(samples.sizes)
        self._samples = samples
        #: For each sample, it against the rest.
        self.sides = [Sides(labels, k, samples.variables) for k in range(n_samples)]
        self._is_held_out = np.zeros(len(labels), bool)
        design = Design(labels, n_samples, samples.variables)
        self._is_held_out[design.held_out(keys)] = True
        rows = np.flatnonzero(~self._is_held_out)
        rows = rows[np.argsort(keys[rows])]
        self._searched = np.hstack(
            [
                rows[labels[rows] == k][: most_rows // n_samples]
                for k in range(n_samples)
            ]
        )
        self._columns = self._likeliest_columns(skipped)
        values = samples.table.values[:, self._columns]
        self._values = values.toarray() if sparse.issparse(values) else values
        table = samples.table
        self._is_category = [
            table.kind(j).name == "category" or j in table.flags for j in self._columns
        ]

    def _likeliest_columns(self, skipped: Sequence[int]) -> Indices:
        """The columns to search: of a wide table, those whose means differ most."""
        columns = np.setdiff1d(np.arange(self._samples.width), skipped).astype(np.intp)
        if len(columns) <= _MOST_COLUMNS:
            return columns
        values = self._samples.table.values[self._searched][:, columns]
        if not sparse.issparse(values):
            values = np.nan_to_num(values, posinf=0, neginf=0)
            values -= values.mean(axis=0)
        screens = [
            mean_gap_screen(values, sides.weights[:, self._searched])
            for sides in self.sides
        ]
        # Rounded, so that the last bits of BLAS choose nothing.
        order = np.argsort(-np.max(screens, axis=0).round(10), kind="stable")
        return np.sort(columns[order[:_MOST_COLUMNS]])

    def best_rule(self, is_left: Flags) -> tuple[int, Rule]:
        """Return the sample that is most in excess under some rule, and that rule.

        ``is_left`` marks the rows that no earlier rule covers. Of those, only the rows
        of the searched half are used. The rule is empty if none has a positive merit.
        """
        if not len(self._columns):
            return 0, ()
        rows = self._searched[is_left[self._searched]]
        # Of two samples, one search finds the excess of either.
        wanted_sides = (0, 1) if len(self.sides) == 2 else (0,)
        best, best_sample = BestRule(0.0, 0, ()), 0
        for sample in samples_to_compare(self._samples.labels):
            whole = self.sides[sample]
            used = rows[whole.signed[rows] != 0]
            labels = (~whole.in_x[used]).astype(np.intp)
            if np.bincount(labels, minlength=2).min() < FEWEST_ROWS:
                continue
            sides = Sides(labels, 0, DesignVariables(weights=abs(whole.signed[used])))
            search = RuleSearch(
                self._values[used], self._is_category, sides, wanted_sides
            )
            candidate = search.best()
            if candidate.merit > best.merit:
                best, best_sample = candidate, sample + candidate.side
        return best_sample, tuple(map(self._as_quoted, best.rule))

    def _as_quoted(self, condition: Condition) -> Condition:
        """Return the condition, with a bound on a time changed to what its text shows.

        The bound becomes the latest time in the column that is not after it, rounded as
        it will be written. Any other condition is returned as it is.
        """
        j = self._columns[condition.column]
        if not condition.is_bound or self._samples.table.kind(j).name != "time":
            return condition
        record = column_record(self._samples, j)
        below = record["values"][record["values"] <= condition.value]
        latest = below.max() if len(below) else condition.value
        (bound,) = Scale.of(record).rounded(np.array([latest])).tolist()
        return condition._replace(value=bound)

    def members(self, rule: Rule) -> Flags:
        """For each of all the rows: whether it meets the rule."""
        return meets(rule, self._values)

    def held_out_zscore(
        self, sample: int, members: Flags, among: Flags | None = None
    ) -> float:
        """Return the z-score of a set's share in ``sample`` less that in the rest.

        ``members`` marks the set among all the rows. Only held-out rows are used, and
        only those that ``among`` marks, if it is given. The result is 0 if a side then
        has too few rows.
        """
        rows = self._is_held_out if among is None else self._is_held_out & among
        sides = self.sides[sample]
        if np.bincount(sides.in_x[rows], minlength=2).min() < FEWEST_ROWS:
            return 0.0
        sides = sides.among(rows)
        return share_zscore(members[rows], sides) if sides.is_possible else 0.0

    def text(self, rule: Rule) -> str:
        """Return the rule in words, with the columns' names and values.

        Equalities come before bounds, and a column's lower bound before its upper one.
        """
        table, texts = self._samples.table, []
        for condition in sorted(
            rule, key=lambda c: (c.is_bound, c.column, c.relation is not Relation.ABOVE)
        ):
            j = self._columns[condition.column]
            label = table.labels[j] if table.labels else None
            name = words.column_in_rule(label, table.name(j))
            scale = Scale.of(column_record(self._samples, j))
            texts.append(words.condition_text(condition, name, scale))
        return words.all_of(texts)

    def link(self, rule: Rule, sample: int, alpha: float) -> str | None:
        """Return a sentence if a category's link to another column has changed.

        The rule must be on two columns, one of them of categories. In the held-out
        rows, ``sample`` must meet the condition on the other column significantly more
        often than the rest do within the category, and less often outside it. A change
        of the category's share, or a shift of the column, cannot cause that. Otherwise
        the result is None.
        """
        columns = sorted({condition.column for condition in rule})
        columns.sort(key=lambda k: not self._is_category[k])
        if len(columns) != 2 or not self._is_category[columns[0]]:
            return None
        category, other = (tuple(c for c in rule if c.column == k) for k in columns)
        in_category, members = self.members(category), self.members(other)
        z_within = self.held_out_zscore(sample, members, in_category)
        z_outside = self.held_out_zscore(sample, members, ~in_category)
        if min(z_within, -z_outside) <= Level(alpha).critical_value:
            return None

        def finding_among(rows: Flags) -> Finding:
            shares: Floats = self.sides[sample].among(rows).means(members[rows])
            return _rule_finding(self.text(other), *shares)

        return words.link_sentence(
            [self._samples.table.name(self._columns[k]) for k in columns],
            self.text(category),
            finding_among(in_category),
            finding_among(~in_category),
            BetweenSamples.of(self._samples.names, sample),
        )
