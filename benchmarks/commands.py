"""How soon the quick commands answer. The target is 1.5 s."""

import statistics
import subprocess
import sys
import time

from bayes_shark.bundled import ROOT, bundled_specs

COMMANDS = [["--help"], ["list"], ["read", "catch", ROOT / "data" / "north_pacific_2022_catch.csv"]]
COMMANDS += [["validate", name] for name in bundled_specs()]


def seconds(arguments):
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "bayes_shark", *arguments], check=True, capture_output=True
    )
    return time.perf_counter() - start


if __name__ == "__main__":
    for command in COMMANDS:
        print(*command[:2], f"{statistics.median(seconds(command) for _ in range(3)):.2f} s")
