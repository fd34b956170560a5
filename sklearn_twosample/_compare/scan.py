"""The scan: how one column differs between two sides, as findings.

A *look* is a test of one aspect, such as a shift, the spread or the share of a range.
Each is made at a level divided by the number of comparisons behind it. The scan then
keeps the few findings that say most.

A *heap* is a single value that is far commoner than its neighbours, as 0 is among
amounts. A *trait* is a property of a single number, such as being infinite.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._geometry.coordinates import is_identifier
from .._typing import Flags
from .aspects import TRAITS, Aspect
from .column import ComparedColumn
from .finding import Finding
from .modes import second_mode
from .sets import MISSING, RowSet, SetKind
from .shares import share_zscore
from .shifts import shift
from .spreads import spread
from .twofold import is_twofold, twofold_sets
from .value_shares import category_shares, range_shares

#: The level is shared by the looks: values, ranges, shift, spread, modes, and the rare.
N_LOOKS = 6
#: A change is rare if it moves less than this share of the rows.
RARE = 0.1
#: A reader takes in about so many findings on one column.
_MOST_FINDINGS = 4
#: A finding that is this much smaller than the largest would only distract.
_WORTH_SAYING = 0.2
#: With fewer finite values on a side, quartiles and ranks say nothing.
_FEWEST_FINITE = 4
#: The test of far outliers gets this part of the level for rare changes in the finite
#: values. The single values and the ranges get the rest.
_PART_FOR_FAR = 0.2

_SHIFTS = Aspect.SHIFT, Aspect.SHIFT_WITHIN_BLOCKS
_SPREADS = Aspect.SPREAD, Aspect.MIDDLE


def scan(column: ComparedColumn) -> list[Finding]:
    """Return the ways in which the column is shown to differ between X and Y.

    The shares of missing values and of traits are tested, and then the finite values in
    the ways that suit their kind. The few most telling of these findings come first.
    They are followed by any rare sets whose share differs at least twofold, which their
    small size would otherwise hide. The column's level is divided among all the tests.
    """
    special_sets, finite = _parts(column.at_level(column.level.shared_by(N_LOOKS)))
    findings = [
        part.share_finding(rows, is_inside, part.level, aspect)
        for part, rows, is_inside, aspect in special_sets
        if part.share_differs(is_inside, part.level)
    ]
    rare = [f for f in _twofold_findings(special_sets, finite) if f.size < RARE]
    if finite is not None:
        broad = _of_finite_values(finite, sentinels=_heaps_in(rare))
        findings += [f for f in broad if _holds_without(rare, f, finite)]
    findings = _most_telling(findings)
    return findings + without_repeats(rare, findings)


def rare_findings(column: ComparedColumn) -> list[Finding]:
    """The values and ranges, however rare, whose share is shown to differ twofold."""
    return _twofold_findings(*_parts(column))


def yes_no_finding(column: ComparedColumn) -> list[Finding]:
    """Return a finding on a column of two values that a test has shown to differ.

    Such a column can differ only in the share of its greater value. So that share need
    not pass the scan's corrected level, but only a one-sided test at 5%. The list has
    one finding, or is empty: if the share fails that test, or if the column has more
    values, or missing or infinite ones to compare.
    """
    special_sets, finite = _parts(column)
    if special_sets or finite is None or len(finite.sets.distinct) != 2:
        return []
    rows = RowSet.of_value(finite.sets.distinct[1])
    is_inside = rows.contains(finite.values)
    # It may differ in each stratum, and not over all.
    if abs(share_zscore(is_inside, finite.sides)) < -ndtri(0.05):
        return []
    return [finite.share_finding(rows, is_inside, finite.level)]


def without_repeats(rare: list[Finding], known: list[Finding]) -> list[Finding]:
    """Those of the rare findings that add to the known ones."""
    return [new for new in rare if not any(_repeats(new, old) for old in known)]


def _repeats(new: Finding, old: Finding) -> bool:
    """Return whether the rare finding ``new`` would only repeat ``old``.

    One on a single value does if ``old`` is about that value, or about a column of only
    two values. Any other does if both have the same aspect, the same kind of set, and
    the same side in excess.
    """
    if new.value is not None:
        return new.value == old.value or old.is_share_of(SetKind.ONE_OF_TWO)
    new_kind = new.rows.kind if new.rows else None
    old_kind = old.rows.kind if old.rows else None
    return (new.aspect, new_kind, new.side) == (old.aspect, old_kind, old.side)


class _SpecialSet(NamedTuple):
    """A set of rows that is tested whenever it is not empty.

    It is the missing values, the values with a trait, or the categories that occur
    once. ``is_inside`` marks its members among the rows of ``part``, and ``rows`` and
    ``aspect`` describe it for the finding.
    """

    #: The part of the column of which it is a share.
    part: ComparedColumn
    rows: RowSet | None
    is_inside: Flags
    aspect: Aspect = Aspect.SHARE


def _parts(column: ComparedColumn) -> tuple[list[_SpecialSet], ComparedColumn | None]:
    """Return the column's special sets, and the column on its finite rows alone.

    The special sets are the missing values, as a share of all rows, and the values with
    each trait, as a share of those that are not missing. Empty sets are left out. The
    second result is None if a side has too few finite values to describe.
    """
    special_sets = []
    is_missing = np.isnan(column.values)
    if is_missing.any() and column.sides.is_possible and not column.omits_missing:
        special_sets.append(_SpecialSet(column, MISSING, is_missing))
    present = column.among(~is_missing)
    if not present.sides.is_possible:
        return special_sets, None
    if column.scale.has_traits:
        for aspect, has_trait in TRAITS.items():
            is_inside = has_trait(present.values)
            if is_inside.any():
                values = present.values[is_inside]
                is_one_value = (values == values[0]).all()
                rows = RowSet.of_value(values[0]) if is_one_value else None
                special_sets.append(_SpecialSet(present, rows, is_inside, aspect))
    finite = present.among(np.isfinite(present.values))
    if finite.sides.is_possible and finite.sides.sizes.min() >= _FEWEST_FINITE:
        return special_sets, finite
    return special_sets, None


def _twofold_findings(
    special_sets: list[_SpecialSet], finite: ComparedColumn | None
) -> list[Finding]:
    """Return findings on the sets that are at least twice as common on one side.

    The arguments are as from ``_parts``. The special sets are tested, and the
    categories that occur once. The single values and ranges of the finite part are then
    searched. If that finds nothing in a column of numbers or times, its far outliers
    are tested together. The level is divided evenly, with one part for each special set
    and one for all the finite values.
    """
    if finite is not None and finite.scale.kind.name == "category":
        is_unique = finite.sets.is_unique()
        if is_unique.any():
            unique = _SpecialSet(finite, RowSet(SetKind.UNIQUE), is_unique)
            special_sets = [*special_sets, unique]
    n_tests = 1 + len(special_sets)
    findings = []
    for part, rows, is_inside, aspect in special_sets:
        level = part.level.shared_by(n_tests)
        if is_twofold(is_inside, part.sides, level):
            findings.append(part.share_finding(rows, is_inside, level, aspect))
    if finite is None:
        return findings

    of_values = twofold_sets(
        finite, finite.level.shared_by(n_tests / (1 - _PART_FOR_FAR))
    )
    if of_values or finite.scale.kind.levels:
        return findings + of_values
    # Both tails count as one set, where neither has enough rows alone.
    is_far = finite.sets.is_far()
    level = finite.level.shared_by(n_tests / _PART_FOR_FAR)
    if is_twofold(is_far, finite.sides, level):
        findings.append(finite.share_finding(RowSet(SetKind.FAR), is_far, level))
    return findings


def _of_finite_values(column: ComparedColumn, sentinels: list[float]) -> list[Finding]:
    """Return the findings on a column of finite values, by the tests for its kind.

    A constant or an identifier gets none. ``sentinels`` is passed to ``_of_numbers``.
    """
    kind, distinct = column.scale.kind.name, column.sets.distinct
    if len(distinct) < 2 or (kind == "category" and is_identifier(column.values)):
        return []
    if len(distinct) == 2:
        share = column.tested_share(RowSet.of_value(distinct[1], SetKind.ONE_OF_TWO))
        return [share] if share else []
    if kind in ("category", "ordered"):
        return category_shares(column)
    return _of_numbers(column, sentinels)


def _of_numbers(column: ComparedColumn, sentinels: list[float]) -> list[Finding]:
    """Return the findings on a column of finite numbers or times.

    They are, in order, the shares of heaps, then a second mode or else a shift and a
    spread, and then the shares of ranges. ``sentinels`` are single values, such as a
    placeholder of -999, that already have a finding as a rare change. They are kept
    from being reported again as a range or as a second mode.
    """
    heaps = column.sets.heaps()
    heap_shares = [
        column.tested_share(RowSet.of_value(value, SetKind.HEAP), len(heaps))
        for value in heaps
    ]
    findings = [share for share in heap_shares if share]
    ranges = range_shares(column, named_values=_heaps_in(findings) + sentinels)

    shifted = shift(column)
    if shifted and column.sides.is_against_several:
        # Together the other samples are a mixture, whose spread and modes mislead.
        return [*findings, shifted, *ranges]
    mode = second_mode(column.among(~np.isin(column.values, [*heaps, *sentinels])))
    if mode:
        # Any shift or spread is that mode's doing.
        return [*findings, mode, *ranges]
    findings += [finding for finding in (shifted, spread(column)) if finding]
    return findings + ranges


def _heaps_in(findings: list[Finding]) -> list[float]:
    """The values of those findings that are about a heap."""
    return [f.rows.low for f in findings if f.rows and f.is_share_of(SetKind.HEAP)]


def _holds_without(
    rare: list[Finding], finding: Finding, column: ComparedColumn
) -> bool:
    """Return whether ``finding`` is more than a side effect of the ``rare`` findings.

    A few rows with odd values can by themselves make a slight shift or spread
    significant. So such a finding is tested again without the rows of the rare
    findings, and must come out in the same direction. Any other finding holds.
    """
    is_slight = finding.aspect in _SHIFTS + _SPREADS and finding.size < RARE / 2
    if not (rare and is_slight):
        return True
    is_rare = np.zeros(len(column.values), bool)
    for change in rare:
        if change.rows and change.rows.is_interval:
            is_rare |= change.rows.contains(column.values)
    rest = column.among(~is_rare)
    if not rest.sides.is_possible:
        return False
    again = shift(rest) if finding.aspect in _SHIFTS else spread(rest)
    return again is not None and again.side == finding.side


def _most_telling(findings: list[Finding]) -> list[Finding]:
    """The few that are worth saying, in the order in which to say them.

    A shift says more than the ranges that follow from it, but leaves infinity out. So
    traits come first and ranges last, and otherwise the largest leads.
    """
    findings = sorted(
        findings, key=lambda f: (not f.is_trait, f.is_share_of(SetKind.RANGE), -f.size)
    )
    # The size of many shares together would drown its own examples.
    sizes = [f.size for f in findings if f.aspect is not Aspect.MANY_SHARES]
    least = _WORTH_SAYING * max(sizes, default=0)
    return [finding for finding in findings if finding.size >= least][:_MOST_FINDINGS]
