"""The shape of what a report stores. ``to_dict`` gives it out, so every key stays."""

from typing import NotRequired, TypedDict


class SampleEntry(TypedDict):
    name: str
    rows: int
    effective_rows: float


class Picture(TypedDict):
    """A column's ``Profile``.

    A place along its axis counts bins from the left edge. After the bins, bar j lies
    between the places ``bins + 1 + j`` and ``bins + 2 + j``.
    """

    #: The number of bins, which is 0 if there are only bars.
    bins: int
    #: The bars' names, and shorter ones to put under an axis.
    bars: list[str]
    short_bars: list[str]
    #: Whether the last bar holds all the values that have none of their own.
    has_others: bool
    #: For each sample, its share in each bin and bar.
    shares: list[list[float]]
    #: Each tick's place and text.
    ticks: list[tuple[float, str]]
    #: Each shaded stretch's two ends and colour.
    shaded: list[tuple[float, float, str]]


class ColumnEntry(TypedDict):
    """The figures are those of ``FeaturewiseTest.results_``."""

    name: str
    #: The name as a sentence quotes it.
    label: str
    kind: str
    verdict: str
    effect_size: float
    effect_low: float
    effect_high: float
    pvalue: float
    adjusted_pvalue: float
    mean_difference: float
    mean_difference_low: float
    mean_difference_high: float
    standardized_difference: float
    splits_the_samples: bool
    sentences: list[str]
    picture: Picture | None


class MissingEntry(TypedDict):
    name: str
    #: For each sample, the share of its values that is missing.
    shares: list[float]
    differs: bool


class TypicalRow(TypedDict):
    sample: str
    #: Its place in the table that the user passed.
    row: int
    #: By the columns' names, the texts of its values.
    values: dict[str, str]


class RegionEntry(TypedDict):
    """A rule under which ``sample`` is in excess. The figures are a ``Region``'s."""

    rule: str
    sample: str
    share: float
    other_share: float
    pvalue: float
    n_columns: int
    sentence: str


class StrataEntry(TypedDict):
    """The forest plot of one column."""

    name: str
    varies: bool
    sentence: str
    #: For each stratum: its name, then its difference with the two ends of the
    #: interval, then that difference as text.
    strata: list[str]
    effects: list[list[float]]
    labels: list[str]


class BalanceEntry(TypedDict):
    """One covariate's standardised difference, before and after adjusting."""

    name: str
    before: float
    after: float


class Settings(TypedDict):
    """The parameters that repeat the report."""

    min_effect: float
    alpha: float
    n_permutations: int | str
    random_state: int


class Run(TypedDict):
    """How the report was made."""

    version: str
    parameters: Settings
    #: The Python call that repeats the report.
    code: str
    #: How the omnibus test's p-value was computed, and that test's ``bundle_size_``.
    method: str
    bundle_size: int


class Content(TypedDict):
    """All that a report says. A string or a list of strings is whole sentences."""

    differs: bool
    pvalue: float
    verdict: str
    #: The p-value, and what it rests on.
    evidence: list[str]
    #: Which columns differ, and why some are undecided.
    selection: list[str]
    #: How the first few differ, and what the effect sizes hide.
    highlights: list[str]
    #: On the columns that split the samples completely.
    artefacts: list[str]
    samples: list[SampleEntry]
    #: From the largest effect.
    columns: list[ColumnEntry]
    missing: list[MissingEntry]
    #: On the pairs of columns whose correlation differs.
    dependence: list[str]
    typical_rows: list[TypicalRow]
    warnings: list[str]
    run: Run
    regions: list[RegionEntry]
    #: On the categories whose link to another column differs.
    links: list[str]
    strata: NotRequired[list[StrataEntry]]
    balance: NotRequired[list[BalanceEntry]]


#: A forest plot shows so many of the largest strata.
MOST_STRATA = 20
