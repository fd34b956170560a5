"""Record the seeded outputs of every estimator, or compare them with a record.

The first run with a file name records them. A later run lists whatever differs, to the
last bit, so both must be on one machine.
"""

import argparse
import pickle
import re
import zlib
from collections import Counter
from functools import partial
from itertools import chain
from pathlib import Path

from . import engine_cases, outputs, story_cases


def every_case():
    """Each case's name, and the function that gives its outputs."""
    of_engine = chain(engine_cases.cases(), engine_cases.covariate_cases())
    for is_drawn, cases in (False, of_engine), (True, story_cases.table_cases()):
        for case, test, *call in cases:
            name = " ".join(f"{case} {test}".split())
            yield name, partial(outputs.of_test, test, *call, is_drawn)
    for name, log in story_cases.logs():
        yield f"log, {name}: ChangePointDetector", partial(outputs.of_detector, log)
        yield f"log, {name}: DriftMonitor", partial(outputs.of_monitor, log)


def first_difference(old, new, width=160):
    """The two values as text, from a little before the place where they part."""
    texts = [" ".join(str(value).split()) for value in (old, new)]
    shortest = min(map(len, texts))
    parting = next((i for i in range(shortest) if texts[0][i] != texts[1][i]), shortest)
    start = max(0, parting - width // 3)
    return [text[start : start + width] for text in texts]


def compare(recorded, current, n_shown):
    """Print what changed, and return the number of fits in which anything did."""
    changed = [name for name in current if current[name] != recorded[name]]
    counts = Counter()
    for name in changed:
        old, new = recorded[name], current[name]
        for path in old | new:
            if old.get(path) == new.get(path):
                continue
            output = re.sub(r"\.\d+", "", path)
            counts[output] += 1
            if counts[output] <= n_shown:
                before, after = first_difference(old.get(path), new.get(path))
                print(f"{name} {path}\n  - {before}\n  + {after}")
    for output, count in counts.most_common():
        print(f"{count:6,} {output}")
    print(f"{len(changed):,} of {len(current):,} fits changed.")
    return len(changed)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--match", default="", help="a pattern for the cases' names")
    parser.add_argument("--one-in", type=int, default=1, help="run one case in so many")
    parser.add_argument("--show", type=int, default=2, help="examples of each change")
    options = parser.parse_args()
    current = {
        name: outputs.with_warnings(make_outputs)
        for name, make_outputs in every_case()
        if re.search(options.match, name)
        and zlib.crc32(name.encode()) % options.one_in == 0
    }
    if options.file.exists():
        recorded = pickle.loads(options.file.read_bytes())
        raise SystemExit(int(compare(recorded, current, options.show) > 0))
    options.file.write_bytes(pickle.dumps(current))
    n_refused = sum("error" in fit for fit in current.values())
    print(f"Recorded {len(current):,} fits, of which {n_refused:,} were refused.")


if __name__ == "__main__":
    main()
