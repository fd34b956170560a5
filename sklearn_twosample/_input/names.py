"""The names of columns, classes and categories, as they are shown."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

#: In characters. A longer name would crowd out the sentence or the plot around it.
_LONGEST_NAME = 60
#: Control characters other than tab and newline, and surrogates, which UTF-8 lacks.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")


def printable(text: str) -> str:
    """Return the text with Python's escapes for control characters and surrogates."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0]).strip("'"), text)


def shortened(text: str, most: int = _LONGEST_NAME) -> str:
    """Return the text in at most ``most`` characters, with an ellipsis if it is cut.

    The last character stays, since it is often a closing quote.
    """
    return text if len(text) <= most else f"{text[: most - 2]}…{text[-1]}"


def shortened_apart(texts: Sequence[str], most: int = _LONGEST_NAME) -> list[str]:
    """Return each text shortened, in such a way that different texts stay different.

    Texts that ``shortened`` would merge are cut in the middle. Any that are still the
    same get a number.
    """
    texts_of = defaultdict(list)
    for text in dict.fromkeys(texts):
        texts_of[shortened(text, most)].append(text)
    name_of = {}
    times_used = Counter[str]()
    for alike in texts_of.values():
        for text, cut in zip(alike, _without_shared_middle(alike, most), strict=True):
            name = shortened(cut, most)
            times_used[name] += 1
            count = times_used[name]
            name_of[text] = name if count == 1 else f"{name} ({count})"
    return [name_of[text] for text in texts]


def _without_shared_middle(texts: list[str], most: int) -> list[str]:
    """Return the texts with the middle of their common beginning cut out.

    This brings the place where long texts first differ near their start, so that it
    survives shortening to ``most`` characters. ``most // 4`` characters are kept at the
    start, and as many just before the first difference, with an ellipsis between. A
    single text, or texts with a short common beginning, are returned as they are.
    """
    quarter = most // 4
    resume = _common_length(texts) - quarter
    if len(texts) == 1 or resume <= quarter:
        return texts
    return [f"{text[:quarter]}…{text[resume:]}" for text in texts]


def _common_length(texts: list[str]) -> int:
    """Return the length of the beginning that all the texts share."""
    for position, characters in enumerate(zip(*texts, strict=False)):
        if len(set(characters)) > 1:
            return position
    return min(map(len, texts))
