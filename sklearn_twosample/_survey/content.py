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
    #: For each stratum: its name, its difference with its interval, and its text.
    strata: list[str]
    effects: list[list[float]]
    labels: list[str]


class BalanceEntry(TypedDict):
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
    version: str
    parameters: Settings
    code: str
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
    artefacts: list[str]
    samples: list[SampleEntry]
    #: From the largest effect.
    columns: list[ColumnEntry]
    missing: list[MissingEntry]
    dependence: list[str]
    typical_rows: list[TypicalRow]
    warnings: list[str]
    run: Run
    regions: list[RegionEntry]
    links: list[str]
    strata: NotRequired[list[StrataEntry]]
    balance: NotRequired[list[BalanceEntry]]


#: A forest plot shows so many of the largest strata.
MOST_STRATA = 20
