"""The options, real data and result files that the scripts share."""

import argparse
from functools import cache
from pathlib import Path

import pandas as pd

RESULTS = Path(__file__).parent / "results"


def parser(description: str, repeats: int | None = None) -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(description=description)
    options.add_argument(
        "--quick", action="store_true", help="a small run that saves nothing"
    )
    if repeats:
        options.add_argument("--repeats", type=int, default=repeats)
        options.add_argument("--jobs", type=int, default=1)
        options.add_argument(
            "--data",
            type=Path,
            help="a folder of real data sets (see the manual); without it, those "
            "rows are skipped",
        )
    return options


@cache
def real_samples(folder: Path | None, name: str, x_label: str, y_label: str):
    """Two classes of ``name.csv`` or ``name.csv.gz``; None without a folder."""
    if folder is None:
        return None
    path = next(folder.glob(f"{name}.csv*"), None)
    if path is None:
        raise SystemExit(f"{folder} holds no {name}.csv or {name}.csv.gz.")
    frame = pd.read_csv(path, dtype={"label": str})
    labels = frame.pop("label")
    return tuple(frame[labels == label].to_numpy(float) for label in (x_label, y_label))


def save(table: pd.DataFrame, name: str, quick: bool) -> None:
    """Print a result and, unless the run was quick, store it for the manual."""
    print(table.to_string(index=False, max_rows=20 if quick else None))
    if not quick:
        table.to_csv(RESULTS / f"{name}.csv", index=False)
