"""Each column's card on the page, and the lines of the summary that come from them."""

from typing import NamedTuple

from .._compare.amounts import Amounts
from .._compare.column import ComparedColumn
from .._compare.comparison import Comparison
from .._compare.finding import Finding
from .._compare.profile import Profile
from .._compare.scan import without_repeats
from .._compare.verdicts import Reason
from .._explain.notes import StoredNote, note_lines
from .._explain.outcome import voice_of
from .._explain.pictures import ColumnPicture, picture_of
from .._input.records import column_record
from .._words import columns as words
from .._words import pictures as picture_words
from .._words.paragraphs import Sentence, paragraph
from .content import ColumnEntry, Picture
from .table import SurveyedTable

#: This many of the leading columns get a picture and findings. The rest get a line in a
#: table.
_MOST_PICTURES = 60
#: What a card has room for.
_MOST_FINDINGS = 3
_MOST_BINS = 24
_N_TICKS = 3
#: The summary describes at most this many columns.
_MOST_HIGHLIGHTS = 3


class Card(NamedTuple):
    """One column on the page."""

    column: int
    entry: ColumnEntry
    #: The sentences that the summary may quote. It is empty if there are none.
    highlight: list[Sentence]
    #: The bins and shares of its picture, by which typical rows are picked. It is None
    #: unless the column differs and does not split the samples completely.
    telling_profile: Profile | None = None


def cards_of(table: SurveyedTable) -> list[Card]:
    """A card for each column, from the largest effect."""
    notes = {note["index"]: note for note in table.columns.notes}
    cards = []
    for place, j in enumerate(table.columns.order.tolist()):
        if place < _MOST_PICTURES:
            cards.append(_pictured_card(table, j, notes.get(j)))
        else:
            cards.append(_plain_card(table, j, notes.get(j)))
    return cards


def highlight_lines(table: SurveyedTable, cards: list[Card]) -> list[str]:
    """Return the summary's lines on single columns.

    The first few cards that have a highlight get a line each. Then come the notes on
    what the effect sizes hide, without the findings that those lines have quoted.
    """
    lines = []
    findings_quoted = {}
    for card in [card for card in cards if card.highlight][:_MOST_HIGHLIGHTS]:
        texts = [sentence.text for sentence in card.highlight]
        lines.append(words.about_column(card.entry["label"], texts))
        findings_quoted[card.column] = [
            f for sentence in card.highlight for f in sentence.findings
        ]
    return lines + note_lines(table.columns.notes, findings_quoted)


def _plain_card(table: SurveyedTable, j: int, note: StoredNote | None) -> Card:
    """Return column j's card with no picture, and only the sentences of its note.

    ``note`` says what the column's effect size hides, and is None for most columns.
    """
    sentences = note["sentences"] if note else []
    reasons = [sentence.text for sentence in _why_undecided(note)]
    return Card(j, _entry(table, j, sentences + reasons, None), [])


def _pictured_card(table: SurveyedTable, j: int, note: StoredNote | None) -> Card:
    """Return column j's card, with its picture and sentences on its findings and mean.

    ``note`` says what the column's effect size hides, or is None. If the column is not
    shown to differ but its note has findings, the note's sample is the one described.

    The card's highlight is its first sentence or two, if the column differs and does
    not split the samples completely. Otherwise it is the sentences on the mean, if the
    effect size hides a change in that mean or the table has no other column.
    """
    verdict = table.results["verdict"][j]
    sample = table.columns.samples[j]
    if note and note["findings"] and verdict != "differs":
        sample = note["sample"]
    comparison = table.comparisons[sample]
    column = comparison.column(column_record(table.samples, j), table.alpha)
    findings = _findings(table, comparison, column, note)
    amounts = comparison.amounts(column, table.adjusted_mean(j, sample))
    voice, left_out = voice_of(comparison, table.samples.names), column.left_out

    def in_words(findings: list[Finding]) -> list[Sentence]:
        return paragraph(amounts.joined_with(findings), column.scale, voice, left_out)

    sentences = in_words(findings) + _why_undecided(note)
    if not findings and not _why_undecided(note):
        sentences = _with_verdict(sentences, table, j, amounts)

    is_telling = verdict == "differs" and j not in table.splits
    # An effect size hides what happens to the few rows that have an amount.
    is_hidden = amounts.above_zero or (note and note["reason"] == Reason.RELATIVE)
    if is_telling:
        highlight = sentences[: 2 if amounts.mean_differs else 1]
    elif (is_hidden and amounts.mean_differs) or table.samples.width == 1:
        highlight = in_words([])
    else:
        highlight = []

    picture = picture_of(column, findings, comparison, table.samples.names, _MOST_BINS)
    texts = [sentence.text for sentence in sentences]
    if picture.aligned_in:
        texts.append(picture_words.aligned_picture(picture.aligned_in))
    entry = _entry(table, j, texts, _stored_picture(picture))
    return Card(j, entry, highlight, picture.profile if is_telling else None)


def _is_significant(table: SurveyedTable, j: int) -> bool:
    """Whether column j is shown to differ at all, however little."""
    return bool(table.results["adjusted_pvalue"][j] <= table.alpha)


def _shares_no_category(table: SurveyedTable, j: int) -> bool:
    """Return whether column j holds categories of which no two samples share one."""
    return j in table.splits and table.results["kind"][j] == "category"


def _findings(
    table: SurveyedTable,
    comparison: Comparison,
    column: ComparedColumn,
    note: StoredNote | None,
) -> list[Finding]:
    """Return the findings for a column's card.

    The column is scanned only if it differs significantly and is not negligible. The
    findings of its ``note`` follow, if they are about the same sample and add
    something. A column whose samples share no category gets none, since that fact says
    it all.
    """
    j = column.index
    if _shares_no_category(table, j):
        return []
    findings = []
    if _is_significant(table, j) and table.results["verdict"][j] != "negligible":
        findings = comparison.findings(column, differs=True)[:_MOST_FINDINGS]
    if note and note["sample"] == comparison.sample:
        rare = [Finding.restored(stored) for stored in note["findings"]]
        findings += without_repeats(rare, findings)
    return findings


def _why_undecided(note: StoredNote | None) -> list[Sentence]:
    """Return a sentence on why the column is undecided, if its note has a reason."""
    if note is None or not note["reason"]:
        return []
    return [Sentence(words.undecided(Reason(note["reason"])))]


def _with_verdict(
    sentences: list[Sentence], table: SurveyedTable, j: int, amounts: Amounts
) -> list[Sentence]:
    """Return ``sentences`` with one on the verdict, for a column with no findings.

    ``sentences`` are those on the column's mean. The verdict comes before them, unless
    both the column and its mean are shown to differ. Then the mean leads, and the
    verdict follows only if it is "negligible".
    """
    is_negligible = table.results["verdict"][j] == "negligible"
    mean_leads = _is_significant(table, j) and amounts.mean_differs
    if _shares_no_category(table, j):
        return [Sentence(words.NO_SHARED_VALUE), *sentences]
    if is_negligible:
        verdict = Sentence(words.negligible(table.min_effect))
        return [*sentences, verdict] if mean_leads else [verdict, *sentences]
    if mean_leads:
        return sentences
    if _is_significant(table, j):
        return [Sentence(words.DIFFERS_IN_NO_ONE_WAY), *sentences]
    return [Sentence(words.NO_DIFFERENCE_FOUND), *sentences]


def _entry(
    table: SurveyedTable, j: int, sentences: list[str], picture: Picture | None
) -> ColumnEntry:
    results = table.results
    return ColumnEntry(
        name=table.names[j],
        label=table.samples.table.name(j),
        kind=results["kind"][j],
        verdict=results["verdict"][j],
        effect_size=float(results["effect_size"][j]),
        effect_low=float(results["effect_low"][j]),
        effect_high=float(results["effect_high"][j]),
        pvalue=float(results["pvalue"][j]),
        adjusted_pvalue=float(results["adjusted_pvalue"][j]),
        mean_difference=float(results["mean_difference"][j]),
        mean_difference_low=float(results["mean_difference_low"][j]),
        mean_difference_high=float(results["mean_difference_high"][j]),
        standardized_difference=float(results["standardized_difference"][j]),
        splits_the_samples=j in table.splits,
        sentences=sentences,
        picture=picture,
    )


def _stored_picture(picture: ColumnPicture) -> Picture:
    """The picture as plain values, with none of its rows."""
    profile, scale = picture.profile, picture.scale
    ticks = picture_words.ticks(profile, scale, _N_TICKS)
    shaded = []
    for shade in picture.shades:
        places = profile.places_of(shade.rows)
        if places:
            shaded.append((*places, shade.color))
    return Picture(
        bins=profile.n_bins,
        bars=picture_words.bar_names(profile, scale),
        short_bars=picture_words.short_bar_names(profile, scale),
        has_others=profile.n_others > 0,
        shares=profile.shares.round(5).tolist(),
        ticks=[(profile.place_of(value), text) for value, text in ticks],
        shaded=shaded,
    )
