"""Time and memory to read a simulated logbook of 450,000 sets and 15 columns, and type it all."""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_shark.inputs.table import read_table

ROWS, BATCH = 450_000, 10_000


def simulate(path: Path) -> None:
    """Written in batches, so that the peak memory is the reader's."""
    rng = np.random.default_rng(1)
    for start in range(0, ROWS, BATCH):
        columns = {
            "year": rng.integers(1971, 2020, BATCH),
            "vessel": [f"V {number}" for number in rng.integers(0, 500, BATCH)],
            "date": np.datetime64("1990-01-01") + rng.integers(0, 9000, BATCH).astype("m8[D]"),
        }
        columns |= {f"x{i}": rng.gamma(2, 50, BATCH).round(i + 1) for i in range(6)}
        columns |= {f"n{i}": rng.poisson(10 ** (i % 4), BATCH) for i in range(6)}
        pd.DataFrame(columns).to_csv(path, mode="a", header=start == 0, index=False)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sets.csv"
        simulate(path)
        start = time.process_time()
        table = read_table(path)
        typed = [table.years(), table.text("vessel"), table.dates("date")]
        typed += [table.numbers(column) for column in table.columns[3:]]
        seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{len(table):,} rows, {len(typed)} columns: {seconds:.1f} CPU s, {peak:.0f} MB peak")


if __name__ == "__main__":
    main()
