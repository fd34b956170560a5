"""The rule under which one sample is most in excess, from shallow trees."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.tree import DecisionTreeRegressor

from .._compare.shares import independent_zscores
from .._compare.sides import Sides
from .._typing import Flags, Floats, Indices
from .rules import Condition, Rule, inside, roundest

_DEPTH, _LEAST_LEAF, _PRUNED = 3, 5, 4
#: The categories of a column that the trees may split on, each at the cost of a dense
#: feature. They are those whose shares differ most, and not the commonest, since a rule
#: is often about a rare one.
_MOST_LEVELS = 10
_QUANTILES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
#: Each condition of a rule costs this share of its squared z-score, and so much more.
_DISCOUNT, _PENALTY = 0.05, 6.0


class RuleSearch:
    """Trees see each ordered column as ranks, and each category as indicators."""

    def __init__(
        self, values: Floats, is_category: Sequence[bool], shares: Sides
    ) -> None:
        self._values, self._shares = np.asfortranarray(values), shares
        self._weights = np.abs(shares.signed)
        #: For each feature: its column, and its level or else its sorted values.
        self._meanings: list[tuple[int, Any]] = []
        self._is_binary = np.zeros(values.shape[1], bool)
        features = []
        for j, column in enumerate(self._values.T):
            levels, codes = np.unique(column, return_inverse=True)
            self._is_binary[j] = is_category[j] and len(levels) == 2
            if not is_category[j]:
                self._meanings.append((j, levels))
                features.append(codes)
                continue
            z = np.abs(independent_zscores(shares.shares_by_code(codes), shares))
            for code in np.argsort(-z, kind="stable")[:_MOST_LEVELS]:
                self._meanings.append((j, float(levels[code])))
                features.append(codes == code)
        self._features = np.array(features, np.float32).T

    def best(self, sides: Sequence[int]) -> tuple[float, int, Rule]:
        """Its merit, its side (0 for X, 1 for the rest), and the rule."""
        rules = list(self._grown((), _DEPTH))
        for start in self._interaction():
            rules += [(start,), *self._grown((start,), _DEPTH - 1)]
        if not rules:
            return 0.0, 0, ()
        likeliest = np.argsort(-self._merits(rules, sides)[0], kind="stable")[:_PRUNED]
        rule = self._pruned([rules[k] for k in likeliest], sides)
        for place in range(len(rule) if len(rule) > 1 else 0):
            # A tree places a bound before it knows the conditions below it.
            others = rule[:place] + rule[place + 1 :]
            moved = [
                (*rule[:place], own[-1], *rule[place + 1 :])
                for own in self._grown(others, 1, rule[place].column)
            ]
            rule = [*moved, rule][self._merits([*moved, rule], sides)[0].argmax()]
        rule = self._rounded(self._pruned([rule], sides), sides)
        merits, side = self._merits([rule], sides)
        return float(merits[0]), int(side[0]), rule

    def _merits(self, rules: list[Rule], sides: Sequence[int]) -> tuple[Floats, Any]:
        members = np.array([inside(rule, self._values) for rule in rules])
        shares = np.einsum("si,ri->sr", self._shares.weights, members)
        z, lengths = (
            independent_zscores(shares, self._shares),
            np.array([*map(len, rules)]),
        )
        merits = z**2 * (1 - _DISCOUNT * lengths) - _PENALTY * lengths
        # A set and its complement tie. The smaller says more.
        merits *= 1 - _DISCOUNT * (shares.mean(axis=0) > 0.5)
        side = (z < 0).astype(np.intp)
        return np.where(np.isin(side, sides), merits, -np.inf), side

    def _pruned(self, rules: list[Rule], sides: Sequence[int]) -> Rule:
        """The best that any of them gives, with or without each of its conditions."""
        parts = [
            part
            for rule in rules
            for length in range(1, len(rule) + 1)
            for part in combinations(rule, length)
        ]
        return parts[self._merits(parts, sides)[0].argmax()]

    def _rounded(self, rule: Rule, sides: Sequence[int]) -> Rule:
        """With the fewest digits in each bound that fit about as well."""
        for place, own in enumerate(rule):
            if not own.is_bound:
                continue
            values = [0.0, *(float(f"{own.value:.{k}g}") for k in (1, 2, 3, 17))]
            rules = [
                (*rule[:place], own._replace(value=value), *rule[place + 1 :])
                for value in values
            ]
            merits = self._merits(rules, sides)[0]
            rule = rules[np.argmax(merits >= merits[-1] - _PENALTY / 2)]
        return rule

    def _grown(
        self, start: Rule, depth: int, column: int | None = None
    ) -> Iterator[Rule]:
        """The nodes of a tree on the rows that meet ``start``."""
        rows = np.flatnonzero(inside(start, self._values))
        if len(rows) < 2 * _LEAST_LEAF:
            return
        used = [k for k, (j, _) in enumerate(self._meanings) if column in (None, j)]
        features = self._features[rows][:, used]
        model = DecisionTreeRegressor(
            max_depth=depth, min_samples_leaf=_LEAST_LEAF, random_state=0
        )
        in_x, weights = self._shares.in_x[rows], self._weights[rows] * len(rows)
        with config_context(skip_parameter_validation=True):
            tree = model.fit(features, in_x, weights, check_input=False).tree_
        nodes = [(0, start, np.arange(len(rows)))]
        for node, rule, own in nodes:
            if (k := tree.feature[node]) < 0:
                continue
            codes = features[own, k]
            is_left = codes <= tree.threshold[node]
            left, right = self._split(used[k], codes, is_left)
            nodes.append((tree.children_left[node], (*rule, left), own[is_left]))
            nodes.append((tree.children_right[node], (*rule, right), own[~is_left]))
        yield from (rule for _, rule, _ in nodes[1:])

    def _split(self, k: int, codes: Any, is_left: Flags) -> tuple[Condition, Condition]:
        j, levels = self._meanings[k]
        if isinstance(levels, float):
            left = Condition(j, "!=", levels)
            if self._is_binary[j]:
                other = self._values[left.holds(self._values).argmax(), j]
                left = Condition(j, "=", float(other))
            return left, Condition(j, "=", levels)
        low, high = levels[[int(codes[is_left].max()), int(codes[~is_left].min())]]
        if np.isnan(high):
            return Condition(j, "!=", np.nan), Condition(j, "=", np.nan)
        bound = roundest(float(low), float(high))
        return Condition(j, "<=", bound), Condition(j, ">", bound)

    def _interaction(self) -> tuple[Condition, ...]:
        """Both sides of the split that, with one other, tells the samples apart best.

        A greedy tree cannot find a first split that gains nothing by itself, as when
        only the link between two columns has changed.
        """
        size = len(self._features)
        cuts = np.sort(self._features, axis=0)[(size * _QUANTILES).astype(np.intp)]
        tops = self._features.max(axis=0)
        splits = [
            (k, cut)
            for k, top in enumerate(tops.tolist())
            for cut in sorted({min(own, top - 1) for own in cuts[:, k].tolist()})
            if cut >= 0
        ]
        if not splits:
            return ()
        which: Indices = np.array([k for k, _ in splits])
        is_left = self._features[:, which] <= np.array([cut for _, cut in splits])
        centred = is_left - is_left.mean(axis=0)
        gaps = (centred.T * self._shares.signed) @ centred
        variances = np.mean(centred**2, axis=0) + _LEAST_LEAF / size
        gains = gaps**2 / np.outer(variances, variances)
        columns = np.array([j for j, _ in self._meanings])[which]
        gains[np.equal.outer(columns, columns)] = 0
        # Rounded, so that the last bits of BLAS choose nothing.
        best = int(gains.max(axis=1).round(10).argmax())
        k = which[best]
        return self._split(k, self._features[:, k], is_left[:, best])
