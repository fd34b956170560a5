"""The names of columns, classes and categories, as they are shown."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

_LONGEST_NAME = 60
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")


def printable(text: str) -> str:
    """With escapes for control characters, and for surrogates, which UTF-8 lacks."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def shortened(text: str, most: int = _LONGEST_NAME) -> str:
    return text if len(text) <= most else f"{text[: most - 2]}…{text[-1]}"


def shortened_apart(texts: Sequence[str], most: int = _LONGEST_NAME) -> list[str]:
    """Shortened so that different texts stay different."""
    alike = defaultdict(list)
    for text in dict.fromkeys(texts):
        alike[shortened(text, most)].append(text)
    short, head, seen = {}, most // 4, Counter[str]()
    for form, group in alike.items():
        # Show where they part, with a little of what leads up to it.
        pairs = enumerate(zip(min(group), max(group), strict=False))
        start = next((k for k, (a, b) in pairs if a != b), len(min(group))) - head
        for text in group:
            own = form
            if len(group) > 1 and start > head:
                own = shortened(f"{text[:head]}…{text[start:]}", most)
            seen[own] += 1
            short[text] = own if seen[own] == 1 else f"{own} ({seen[own]})"
    return [short[text] for text in texts]
