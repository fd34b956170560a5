"""The scan's search for sets, however rare, that are twice as common on one side.

The shares must differ at a level corrected for the number of sets, and the set's own
one-sided 95% bound on their ratio must be above 2.
"""

import numpy as np
from scipy.special import betainc, ndtri

from .._typing import Flags, Floats
from .column import ComparedColumn
from .estimate import zscore
from .finding import Finding, Level
from .sets import RowSet, SetKind
from .shares import independent_zscores, share_zscore
from .sides import Sides

#: The ratio of the shares must be shown to exceed this, by a one-sided test at this
#: level.
_RATIO = 2
_TAIL = 0.05
#: At most this many sets are reported, and at most this many candidates are tested
#: under the design to find them.
_MOST_FOUND = 2
_MOST_TESTED = 12
#: The evidence for a range that is open at one end is multiplied by this, since it is
#: easier to grasp than a range with two bounds.
_TAIL_PREFERENCE = 1.25
#: The evidence for a value that stands apart, as a placeholder of -999 does, is
#: multiplied by this, so that it is named before any range around it.
_SENTINEL_PREFERENCE = 1e6


def is_twofold(is_inside: Flags, sides: Sides, level: Level) -> bool:
    """Return whether a set is shown to be over twice as common on one side.

    ``is_inside`` marks the set's rows. The two shares must differ at ``level``, and
    their ratio must exceed 2 in a one-sided test at 5%. Both are first tested as if the
    rows were independent. With weights or groups, both must also pass with the sandwich
    variance.
    """
    shares = sides.means(is_inside)
    if not _evidence(shares[:, None], sides, level.critical_value)[0]:
        return False
    if sides.is_even and sides.groups is None:
        return True
    z = min(abs(share_zscore(is_inside, sides)), abs(zscore(is_inside, sides)))
    if z <= level.critical_value:
        return False
    # The larger share must still lead when the smaller is doubled.
    x_has_more = shares[0] > shares[1]
    doubled = is_inside * np.where(sides.in_x == x_has_more, 1.0, _RATIO)
    lead = zscore(doubled, sides) if x_has_more else -zscore(doubled, sides)
    return bool(lead > -ndtri(_TAIL))


def twofold_sets(column: ComparedColumn, level: Level) -> list[Finding]:
    """Return findings on a few values or ranges that are twice as common on one side.

    The column's values are finite. The candidates are its single values and, if it is
    ordered, its ranges. All are screened as if the rows were independent, and the best
    are then tested under the design, one at a time. Once a set passes, those that
    overlap it are dropped. ``level`` is divided among all the candidates.
    """
    sets, sides = column.sets, column.sides
    is_ordered = column.scale.kind.name != "category" and len(sets.distinct) > 2
    values = candidates = sets.single_values()
    if is_ordered:
        candidates = values.followed_by(sets.ranges(sets.rare_cuts()))
    n_values = len(values.lows)
    # Single values and ranges each get half of the level, if there are both.
    counts = np.array([n_values, len(candidates.lows) - n_values])
    n_tests = np.count_nonzero(counts) * np.repeat(counts, counts)
    critical_values = -ndtri(level.per_test / n_tests / 2)

    worth = _evidence(sets.shares(candidates, sides), sides, critical_values)
    worth[np.isinf(candidates.lows) | np.isinf(candidates.highs)] *= _TAIL_PREFERENCE
    if is_ordered and worth.any():
        worth[np.flatnonzero(sets.is_apart()[values.starts])] *= _SENTINEL_PREFERENCE

    has_few_values = bool(column.scale.kind.levels) or len(sets.distinct) == 2
    value_kind = SetKind.VALUE if has_few_values else SetKind.HEAP
    # Of two values, the second would only repeat the first.
    most_found = 1 if len(sets.distinct) == 2 else _MOST_FOUND
    findings: list[Finding] = []
    for _ in range(_MOST_TESTED):
        if not worth.any() or len(findings) == most_found:
            break
        k = worth.argmax()
        worth[k] = 0
        if k < n_values:
            rows = RowSet.of_value(candidates.lows[k], value_kind)
        else:
            rows = RowSet.of_range(candidates.lows[k], candidates.highs[k])
        is_inside, set_level = rows.contains(column.values), level.shared_by(n_tests[k])
        if is_twofold(is_inside, sides, set_level):
            findings.append(column.share_finding(rows, is_inside, set_level))
            starts, stops = candidates.starts, candidates.stops
            worth[(starts < stops[k]) & (stops > starts[k])] = 0
    return findings


def _evidence(shares: Floats, sides: Sides, critical_values: float | Floats) -> Floats:
    """Return, for each set, a z-score that its larger share is over twice its smaller.

    ``shares`` has shape (2, sets), and the rows are taken as independent. The result is
    0 for a set that fails this test at 5%, or whose z-score for any difference at all
    does not exceed its entry in ``critical_values``.

    The test treats the set's two counts of rows as Poisson. Given their sum, the count
    on the side with the larger share is then binomial.
    """
    larger = shares.argmax(axis=0)
    size, other_size = sides.sizes[larger], sides.sizes[1 - larger]
    more_rows, fewer_rows = shares.max(axis=0) * size, shares.min(axis=0) * other_size
    chance_if_twofold = _RATIO * size / (_RATIO * size + other_size)
    p = betainc(more_rows + 1e-300, fewer_rows + 1, chance_if_twofold)
    z = np.abs(independent_zscores(shares, sides.sizes))
    # Where p underflows, the z-score of the plain gap keeps the order.
    evidence = -ndtri(np.clip(p, 1e-300, 0.5)) + np.where(p < 1e-300, z, 0)
    return np.where((p < _TAIL) & (z > critical_values), evidence, 0)
