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
#: Each condition of a rule costs this share of its squared z-score, and so much more.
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
    merit: float
    #: The side that is in excess: 0 for X, and 1 for Y.
    side: int
    rule: Rule


class RuleSearch:
    """Trees see each ordered column as ranks, and each category as indicators.

    ``wanted_sides`` are those whose excess is sought: 0 for X, and 1 for Y.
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
        """The rule of most merit, which is empty if the trees made no split."""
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
        """Each rule's z-score, and its shares of the sides, of shape (2, rules)."""
        members = np.array([meets(rule, self._values) for rule in rules])
        shares = np.einsum("si,ri->sr", self._sides.weights, members)
        return independent_zscores(shares, self._sides.sizes), shares

    def _merits(self, rules: list[Rule]) -> Floats:
        """Each rule's squared z-score less its costs; -inf for the wrong side."""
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
        """The best that any of them gives, with or without each of its conditions."""
        parts = [
            part
            for rule in rules
            for length in range(1, len(rule) + 1)
            for part in combinations(rule, length)
        ]
        return self._best_of(parts)

    def _with_bounds_moved(self, rule: Rule) -> Rule:
        """With each condition placed anew, given the others, if that is no worse.

        A tree places a bound before it knows the conditions below it.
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
        """With the fewest digits in each bound that fit about as well."""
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
        """The rule of each node of a tree grown on the rows that meet ``start``.

        With a ``column``, the tree may split on no other.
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
        """The conditions for the left and the right of a split on feature k's codes."""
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
        """Both sides of the split that, with one other, tells the samples apart best.

        A greedy tree cannot find a first split that gains nothing by itself, as when
        only the link between two columns has changed.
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
