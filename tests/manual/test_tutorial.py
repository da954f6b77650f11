"""The tutorial shows its real files, and its commands give the numbers that it quotes."""

import re
import shutil
import tomllib

import pandas as pd
import pytest

from bayes_shark.cli import execute
from tests.manual.test_examples_in_docs import TUTORIAL, blocks

PAGE = TUTORIAL.with_suffix(".md")


def quoted(label):
    """The numbers in the row of the page's tables that has this label."""
    [row] = re.findall(rf"^\| {label} \|(.*)", PAGE.read_text("utf-8"), re.M)
    return [float(number) for number in re.findall(r"[\d.]+", row)]


def test_its_pieces_make_up_the_spec():
    whole = (TUTORIAL / "my-stock.toml").read_text("utf-8")
    assert tomllib.loads("".join(blocks(PAGE, "toml"))) == tomllib.loads(whole)


def test_its_tables_are_rows_of_the_files():
    for block, name in zip(blocks(PAGE, "csv"), ("catch.csv", "cpue.csv"), strict=True):
        assert set(block.split()) <= set((TUTORIAL / name).read_text("utf-8").split())


@pytest.mark.slow
def test_its_commands_give_its_status_and_advice(tmp_path, monkeypatch):
    shutil.copytree(TUTORIAL, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    for command in re.findall(r"^bayes-shark (.*)", "".join(blocks(PAGE, "sh")), re.M):
        assert execute([*command.split(), *["--workers", "1"] * command.startswith("run")]) == 0

    results = tmp_path / "my-stock-results"
    medians = pd.read_csv(results / "scenarios.csv").set_index(["scenario", "quantity"])["median"]
    for run in ("base", "slower growth", "survey only"):
        found = medians[run][["b_bmsy", "f_fmsy", "msy"]].tolist()
        assert found == pytest.approx(quoted(f"{run.capitalize()}: median"), rel=0.05)
    green = pd.read_csv(results / "kobe_matrix.csv").set_index(["value", "year"])["p_green"]
    for catch in (0, 300, 500, 700, 900):
        found = [100 * green[catch, year] for year in (2030, 2035, 2040, 2045)]
        assert found == pytest.approx(quoted(catch), abs=4)
