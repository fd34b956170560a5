"""The rule under which one sample is most in excess, from shallow trees."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn import config_context
from sklearn.tree import DecisionTreeRegressor

from .._compare.conditions import Condition, Relation, Rule, meets, roundest
from .._compare.sets import FEWEST_ROWS, coarse_cuts
from .._compare.shares import independent_zscores
from .._compare.sides import Sides
from .._typing import Flags, Floats, Indices

#: A reader can follow a rule of so many conditions.
_MOST_CONDITIONS = 3
#: So many of the best rules are tried with and without each of their conditions.
_RULES_PRUNED = 4
#: The categories of a column that the trees may split on, each at the cost of a dense
#: feature. They are those whose shares differ most, and not the commonest, since a rule
#: is often about a rare one.
_MOST_LEVELS = 10
#: A rule's *merit* is its squared z-score, less a cost for each condition, so that a
#: longer rule must fit clearly better. The cost is ``_DISCOUNT`` times the squared
#: z-score, plus ``_PENALTY``.
_DISCOUNT = 0.05
_PENALTY = 6.0


class _Feature(NamedTuple):
    """What one of the trees' features stands for."""

    column: int
    #: For the ranks of an ordered column, its distinct values in order.
    values: Floats | None = None
    #: For an indicator, its category.
    category: float = np.nan


class BestRule(NamedTuple):
    """The rule that a search chose, with its merit as ``RuleSearch`` defines it."""

    merit: float
    #: The side that is in excess: 0 for X, and 1 for Y.
    side: int
    rule: Rule


class RuleSearch:
    """The search for a short rule whose rows are far commoner on one side.

    Shallow regression trees that predict each row's side propose the rules. They see an
    ordered column as ranks, and a column of categories as indicators. The rules are
    compared by their *merit*: the squared z-score of the gap between the shares of X
    and Y that meet the rule, less a cost for each condition.

    ``values`` has shape (rows, columns), and ``is_category`` has an entry for each
    column. ``wanted_sides`` are those whose excess is sought: 0 for X, and 1 for Y.
    """

    def __init__(
        self,
        values: Floats,
        is_category: Sequence[bool],
        sides: Sides,
        wanted_sides: Sequence[int],
    ) -> None:
        self._values = np.asfortranarray(values)
        self._sides = sides
        self._wanted_sides = wanted_sides
        self._features: list[_Feature] = []
        self._has_two_categories = np.zeros(values.shape[1], bool)
        encoded = []
        for j, column in enumerate(self._values.T):
            distinct, codes = np.unique(column, return_inverse=True)
            if not is_category[j]:
                self._features.append(_Feature(j, values=distinct))
                encoded.append(codes)
                continue
            self._has_two_categories[j] = len(distinct) == 2
            z = np.abs(independent_zscores(sides.shares_by_code(codes), sides.sizes))
            for code in np.argsort(-z, kind="stable")[:_MOST_LEVELS]:
                self._features.append(_Feature(j, category=float(distinct[code])))
                encoded.append(codes == code)
        #: Shape (rows, features).
        self._encoded = np.array(encoded, np.float32).T

    def best(self) -> BestRule:
        """Return the rule of most merit, which is empty if the trees made no split.

        The candidates are the nodes of a greedy tree, and of trees that start from the
        first split of an interaction. The best few lose any condition that is not worth
        its cost, and the winner's bounds are then placed anew and rounded.
        """
        rules = self._grown((), _MOST_CONDITIONS)
        for start in self._first_split_of_an_interaction():
            rules += [(start,), *self._grown((start,), _MOST_CONDITIONS - 1)]
        if not rules:
            return BestRule(0.0, 0, ())
        likeliest = np.argsort(-self._merits(rules), kind="stable")[:_RULES_PRUNED]
        rule = self._pruned([rules[k] for k in likeliest])
        rule = self._with_round_bounds(self._pruned([self._with_bounds_moved(rule)]))
        side = int(self._zscores([rule])[0][0] < 0)
        return BestRule(float(self._merits([rule])[0]), side, rule)

    def _zscores(self, rules: list[Rule]) -> tuple[Floats, Floats]:
        """Return each rule's z-score, and the shares of X and of Y that meet it.

        The shapes are (rules,) and (2, rules). A positive z-score means that X has the
        larger share. The rows are taken as independent.
        """
        members = np.array([meets(rule, self._values) for rule in rules])
        shares = np.einsum("si,ri->sr", self._sides.weights, members)
        return independent_zscores(shares, self._sides.sizes), shares

    def _merits(self, rules: list[Rule]) -> Floats:
        """Return each rule's merit, or -inf if the side in excess is not wanted."""
        z, shares = self._zscores(rules)
        lengths = np.array([len(rule) for rule in rules])
        merits = z**2 * (1 - _DISCOUNT * lengths) - _PENALTY * lengths
        # A set and its complement tie. The smaller says more.
        merits[shares.mean(axis=0) > 0.5] *= 1 - _DISCOUNT
        is_wanted = np.isin((z < 0).astype(np.intp), self._wanted_sides)
        return np.where(is_wanted, merits, -np.inf)

    def _best_of(self, rules: list[Rule]) -> Rule:
        return rules[self._merits(rules).argmax()]

    def _pruned(self, rules: list[Rule]) -> Rule:
        """Return the rule of most merit among all subsets of each rule's conditions."""
        parts = [
            part
            for rule in rules
            for length in range(1, len(rule) + 1)
            for part in combinations(rule, length)
        ]
        return self._best_of(parts)

    def _with_bounds_moved(self, rule: Rule) -> Rule:
        """Return the rule with each condition chosen anew, if that is no worse.

        A tree places a bound before it knows the conditions below it. So each condition
        in turn is replaced by the best split of its column, among the rows that meet
        the other conditions.
        """
        if len(rule) == 1:
            return rule
        for place in range(len(rule)):
            others = rule[:place] + rule[place + 1 :]
            regrown = self._grown(others, 1, rule[place].column)
            moved = [_replaced(rule, place, longer[-1]) for longer in regrown]
            rule = self._best_of([*moved, rule])
        return rule

    def _with_round_bounds(self, rule: Rule) -> Rule:
        """Return the rule with each bound rounded as far as costs little merit.

        A bound becomes the first of 0 and its roundings to 1, 2 and 3 significant
        digits that loses at most half of ``_PENALTY``. If none does, it stays.
        """
        for place, condition in enumerate(rule):
            if not condition.is_bound:
                continue
            rounded = [float(f"{condition.value:.{digits}g}") for digits in (1, 2, 3)]
            rules = [
                _replaced(rule, place, condition._replace(value=value))
                for value in (0.0, *rounded, condition.value)
            ]
            merits = self._merits(rules)
            rule = rules[np.argmax(merits >= merits[-1] - _PENALTY / 2)]
        return rule

    def _grown(self, start: Rule, depth: int, column: int | None = None) -> list[Rule]:
        """Grow a tree on the rows that meet ``start``, and return its nodes as rules.

        Each rule is ``start`` followed by the up to ``depth`` conditions that lead to a
        node, and the root is left out. With a ``column``, the tree may split on no
        other.
        """
        rows = np.flatnonzero(meets(start, self._values))
        if len(rows) < 2 * FEWEST_ROWS:
            return []
        used = [
            k
            for k, feature in enumerate(self._features)
            if column is None or feature.column == column
        ]
        encoded = self._encoded[rows][:, used]
        model = DecisionTreeRegressor(
            max_depth=depth, min_samples_leaf=FEWEST_ROWS, random_state=0
        )
        weights = np.abs(self._sides.signed[rows]) * len(rows)
        with config_context(skip_parameter_validation=True):
            model.fit(encoded, self._sides.in_x[rows], weights, check_input=False)
        tree = model.tree_

        # Breadth first: the loop goes on to the nodes that it appends.
        nodes: list[tuple[int, Rule, Indices]] = [(0, start, np.arange(len(rows)))]
        for node, rule, members in nodes:
            k = tree.feature[node]
            is_leaf = k < 0
            if is_leaf:
                continue
            codes = encoded[members, k]
            is_left = codes <= tree.threshold[node]
            left, right = self._conditions_of_split(used[k], codes, is_left)
            nodes.append((tree.children_left[node], (*rule, left), members[is_left]))
            nodes.append((tree.children_right[node], (*rule, right), members[~is_left]))
        return [rule for _, rule, _ in nodes[1:]]

    def _conditions_of_split(
        self, k: int, codes: NDArray[np.float32], is_left: Flags
    ) -> tuple[Condition, Condition]:
        """Return a tree's split as two conditions, for its left and its right child.

        ``k`` is the feature that was split. ``codes`` has its values in the node's
        rows, which are ranks or indicators, and ``is_left`` marks the rows that went
        left. The conditions are on the original column, in its own units.
        """
        j, values, category = self._features[k]
        if values is None:
            left = Condition(j, Relation.UNEQUAL, category)
            if self._has_two_categories[j]:
                other = self._values[left.holds(self._values).argmax(), j]
                left = Condition(j, Relation.EQUAL, float(other))
            return left, Condition(j, Relation.EQUAL, category)
        low, high = values[[int(codes[is_left].max()), int(codes[~is_left].min())]]
        if np.isnan(high):
            # Missing values rank last, and alone lie to the right.
            missing = Condition(j, Relation.EQUAL, np.nan)
            return missing._replace(relation=Relation.UNEQUAL), missing
        bound = roundest(float(low), float(high))
        return Condition(j, Relation.AT_MOST, bound), Condition(
            j, Relation.ABOVE, bound
        )

    def _first_split_of_an_interaction(self) -> tuple[Condition, ...]:
        """Return the two conditions of a split from which to grow an interaction.

        A greedy tree cannot find a first split that gains nothing by itself, as when
        only the link between two columns has changed. So every feature is cut at a few
        quantiles, and for each two cuts in different columns, the covariance of their
        indicators is compared between X and Y. One cut of the pair with the largest
        standardised gap is returned. The result is empty if no feature can be cut.
        """
        # A cut must leave something above it.
        cuts = np.minimum(coarse_cuts(self._encoded), self._encoded.max(axis=0) - 1)
        splits = [
            (k, cut)
            for k in range(len(self._features))
            for cut in np.unique(cuts[:, k]).tolist()
            if cut >= 0
        ]
        if not splits:
            return ()
        features = np.array([k for k, _ in splits])
        is_left = self._encoded[:, features] <= np.array([cut for _, cut in splits])
        centred = is_left - is_left.mean(axis=0)
        gaps_in_covariance = (centred.T * self._sides.signed) @ centred
        variances = np.mean(centred**2, axis=0) + FEWEST_ROWS / len(centred)
        gains = gaps_in_covariance**2 / np.outer(variances, variances)
        columns = np.array([feature.column for feature in self._features])[features]
        gains[np.equal.outer(columns, columns)] = 0
        # Rounded, so that the last bits of BLAS choose nothing.
        best = int(gains.max(axis=1).round(10).argmax())
        k = features[best]
        return self._conditions_of_split(k, self._encoded[:, k], is_left[:, best])


def _replaced(rule: Rule, place: int, condition: Condition) -> Rule:
    return (*rule[:place], condition, *rule[place + 1 :])
