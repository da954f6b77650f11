"""Copies of the real MULTIFAN-CL runs, to be edited."""

import re
import shutil
from pathlib import Path

import pytest

import bayes_shark as bs
from bayes_shark.inputs.multifan.text import Numbers

SWORDFISH, SKIPJACK = "mfcl_swordfish_2021", "mfcl_skipjack_2014"
_FLAGS = {"parest": "the parest_flags", "age": "age flags", "fish": "fish flags"}


class Copy:
    """A run's folder without the program's reports."""

    def __init__(self, source: Path, parent: Path) -> None:
        self.path = parent / source.name
        self.path.mkdir()
        for file in source.iterdir():
            if file.suffix != ".rep" and file.name != "test_plot_output":
                shutil.copyfile(file, self.path / file.name)

    def file(self, ending):
        [found] = self.path.glob(f"*{ending}")
        return found

    def put(self, ending, line, word, *values):
        """Replace words of a line, both counted from 1."""
        lines = self.file(ending).read_text(encoding="utf-8").split("\n")
        words = lines[line - 1].split()
        words[word - 1 : word - 1 + len(values)] = map(str, values)
        lines[line - 1] = " ".join(words)
        self.file(ending).write_text("\n".join(lines), encoding="utf-8")

    def estimate(self, heading, row, word, *values):
        """The same in the .par file, for a row under a heading."""
        file = Numbers(self.file(".par"))
        first = int(re.search(r"\d+$", file.where(file.span(heading).start))[0])
        self.put(".par", first + row - 1, word, *values)

    def flag(self, kind, number, value, row=1):
        self.estimate(_FLAGS[kind], row, number, value)

    def refusal(self, **arguments):
        with pytest.raises(bs.InputError) as caught:
            bs.load_multifan(self.path, **arguments)
        return str(caught.value)
