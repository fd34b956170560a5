"""What particular tests add to the summary of a difference."""

from .._compare.scale import Scale
from .._compare.sides import BlockKind
from .values import Wording
from .voices import BetweenSamples, blocks_name


def superiority(
    share: float,
    voice: BetweenSamples,
    *,
    is_within_blocks: bool,
    has_missing: bool,
    shift: tuple[float, float, float] | None,
    scale: Scale,
) -> str:
    """Return a sentence on how often a value of X is greater than one of Y.

    ``share`` is that proportion, and ``is_within_blocks`` says that only values of one
    block were compared. ``shift`` holds the median difference and the two ends of its
    interval. It is not quoted if the column ``has_missing`` values.
    """
    if voice.block_kind is None:
        opening = "A value"
    elif is_within_blocks:
        opening = f"Within {blocks_name(voice.block_kind)}, a value"
    else:
        opening = "Over all the rows, a value"
    x, y = voice.names
    text = f"{opening} of {x} is greater than one of {y} {share:.1%} of the time"
    if has_missing:
        return f"{text}, if missing counts as the greatest."
    if shift is None:
        return f"{text}, ties counting half."
    median, low, high = map(Wording(scale).width, shift)
    return (
        f"{text}, ties counting half; the median difference is {median} (95% interval "
        f"{low} to {high})."
    )


def explained_variation(r_squared: float, within: BlockKind | None) -> str:
    variation = "the variation"
    if within:
        variation += f" within {blocks_name(within)}"
    return f"The samples account for {r_squared:.1%} of {variation}."


def unequal_dispersions(pvalue: float, widest_sample: str) -> str:
    return (
        f"Their dispersions differ too (p = {pvalue:.3g}; {widest_sample} is the most "
        "dispersed), and that may be the cause."
    )


def classifier_score(measure: str, score: float) -> str:
    """For the classifier test, whose ``measure`` is "accuracy" or "auc"."""
    if measure == "accuracy":
        return f"Its accuracy on held-out rows is {score:.1%}."
    return f"Its AUC on held-out rows is {score:.3f}; guessing has 0.5."


def best_candidate(parameters: object, has_transformers: bool) -> list[str]:
    """For a search over candidates."""
    lines = [f"The strongest evidence is for {parameters}."]
    if has_transformers:
        lines.append("Any values below are those that its transformers put out.")
    return lines


#: The summary says what a default member of the omnibus test looks at, which is usually
#: the member's name. These two suit heavy tails but can be the strongest on light ones
#: too, so the summary does not mention tails.
_LOOKS_AT = {"shift under heavy tails": "shift", "spread under heavy tails": "spread"}
#: What to do next, by the name of the member that leads.
_ADVICE = {"a tight spot": " LocalTest can find its rows."}


def strongest_member(name: str, *, is_default: bool) -> str:
    if not is_default:
        return f"The member with the strongest evidence: {name}."
    return (
        "The strongest evidence is from the member that looks at "
        f"{_LOOKS_AT.get(name, name)}.{_ADVICE.get(name, '')}"
    )


def most_members(n_significant: int, n_members: int) -> str:
    return f"It shows in {n_significant} of the {n_members} members."


CATEGORIES_AS_CODES = "It was given categories as arbitrary codes."
MAY_BE_SMALL_DISTANCE = "If it is a distance, that is no difference: use 'greater'."
ABOUT_THE_DATA = "What follows is about the data, and not only that statistic."


def against_null_median(statistic: float, median: float) -> str:
    """Return a sentence that compares a user's own statistic with its null median.

    Nothing more can be said, since the statistic's meaning is unknown.
    """
    side = "above" if statistic > median else "below"
    return f"The statistic is {statistic:.4g}, {side} its null median of {median:.4g}."
