"""All that a picture of one column shows, for the report and the displays."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from .._compare.aspects import Aspect
from .._compare.column import ComparedColumn
from .._compare.comparison import Comparison
from .._compare.finding import Finding
from .._compare.profile import Profile, profile_of
from .._compare.scale import Scale
from .._compare.sets import RowSet, SetKind
from .._compare.sides import BlockKind
from .._geometry.alignment import aligned
from .._input.keywords import DesignVariables
from .._input.records import plain_record
from .._palette import REST, color_of
from .._typing import Floats, Indices
from .._words import pictures as words
from .outcome import Outcome, voice_of

#: The default level of ``summary()``, whose findings a display shades.
_LEVEL = 0.05
#: The bins of a display's histogram.
_MOST_BINS = 40


class Shade(NamedTuple):
    """An interval, or the missing values, that a finding names."""

    rows: RowSet
    #: The side that has more of them, and its colour.
    side: int
    color: str


class ColumnPicture(NamedTuple):
    """One column in every sample, with what its findings name."""

    #: The value and the sample of each row that was used.
    values: Floats
    labels: Indices
    scale: Scale
    profile: Profile
    shades: list[Shade]
    side_names: tuple[str, str]
    #: The blocks whose means were taken from the values, if any were.
    aligned_in: BlockKind | None


def picture_of(
    column: ComparedColumn,
    findings: list[Finding],
    comparison: Comparison,
    sample_names: tuple[str, ...],
    most_bins: int = _MOST_BINS,
) -> ColumnPicture:
    """Return what to draw for a column: each sample's shares, and the sets to shade.

    If the leading finding is a shift within blocks, each value is drawn less its
    block's mean, since the shift may not show otherwise. The ranges that other findings
    name do not apply to those values, so only missing values are then shaded.
    """
    values, scale, aligned_in = column.values, column.scale, None
    blocks = column.sides.blocks
    if (
        blocks is not None
        and findings
        and findings[0].aspect is Aspect.SHIFT_WITHIN_BLOCKS
    ):
        values, aligned_in = aligned(values, blocks), comparison.block_kind
        kind = scale.kind
        if kind.form:
            kind = kind._replace(form="duration", origin=0)
        scale = Scale.of_values(values, kind, scale.is_flag)
        findings = [f for f in findings if f.is_share_of(SetKind.MISSING)]
    profile = profile_of(
        values,
        scale,
        comparison.weights_by_sample,
        findings,
        shows_missing=not column.omits_missing,
        most_bins=most_bins,
    )
    names = voice_of(comparison, sample_names).names
    colors = (
        color_of(comparison.sample),
        color_of(1) if len(sample_names) == 2 else REST,
    )
    shades = [
        Shade(f.rows, f.side, colors[f.side])
        for f in findings
        if f.rows and (f.rows.is_interval or f.rows.kind is SetKind.MISSING)
    ]
    return ColumnPicture(
        values, comparison.labels, scale, profile, shades, names, aligned_in
    )


def picture_of_numbers(
    values: Floats, labels: NDArray[Any], sample_names: tuple[str, ...]
) -> ColumnPicture:
    """The picture of plain numbers that come from no fit."""
    comparison = Comparison(labels, len(sample_names), DesignVariables())
    column = comparison.column(plain_record(values), _LEVEL)
    return picture_of(column, comparison.findings(column), comparison, sample_names)


def picture_of_scores(outcome: Outcome) -> ColumnPicture:
    """The picture of a test's ``sample_scores_``, with all their findings."""
    scores = outcome.comparison.column(plain_record(outcome.sample_scores), _LEVEL)
    return _picture_of_test(outcome, scores, outcome.comparison.findings(scores))


class DescribedValues(NamedTuple):
    """The values that a test's summary speaks of."""

    #: For every input row.
    values: Floats
    axis_name: str
    picture: ColumnPicture


def described_values(outcome: Outcome) -> DescribedValues:
    """Return the values that a test's summary speaks of, with their picture.

    They are the column that the fit kept, if it has findings, is the only column, or
    was tested by itself. Otherwise they are the scores that the test gives the rows.
    """
    comparison, record = outcome.comparison, outcome.explanation.column
    if record is not None:
        column = comparison.column(record, _LEVEL)
        findings = comparison.findings(column)
        if findings or record["among"] == 1 or outcome.columns:
            label = None
            if outcome.feature_names and "index" in record:
                label = outcome.feature_names[record["index"]]
            picture = _picture_of_test(outcome, column, findings)
            name = words.column_axis(label, record["name"])
            return DescribedValues(record["values"], name, picture)
    scores = comparison.column(plain_record(outcome.sample_scores), _LEVEL)
    # The summary says nothing of scores that have no name, so nothing is shaded.
    findings = comparison.findings(scores)[:1] if outcome.scores_name else []
    picture = _picture_of_test(outcome, scores, findings)
    name = words.scores_axis(outcome.scores_name)
    return DescribedValues(outcome.sample_scores, name, picture)


def _picture_of_test(
    outcome: Outcome, column: ComparedColumn, findings: list[Finding]
) -> ColumnPicture:
    """Return a column's picture, with shading only if the test found a difference."""
    shaded = findings if outcome.pvalue <= _LEVEL else []
    return picture_of(column, shaded, outcome.comparison, outcome.sample_names)
