"""Every Python block of the README and the manual runs, and every TOML block parses."""

import re
import shutil
import textwrap
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import bayes_shark as bs

ROOT = Path(__file__).resolve().parents[2]
TUTORIAL = ROOT / "docs" / "tutorial"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    """A page's blocks, each padded so that an error gives its line in the page."""
    text = page.read_text(encoding="utf-8")
    found = re.finditer(rf"^ *```{language}\n(.*?)^ *```", text, re.M | re.S)
    return ["\n" * text.count("\n", 0, item.start(1)) + textwrap.dedent(item[1]) for item in found]


def each_page_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    assert pages
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def write_readers_files(folder, index_name):
    """The files that the examples take a reader to have. Their numbers are simulated."""
    rng, years = np.random.default_rng(1), np.arange(2001, 2021)
    tonnes = np.interp(years, [2001, 2010, 2020], [500, 2400, 900])
    level = np.interp(years, [2001, 2014, 2020], [1.3, 0.7, 0.8]) * rng.lognormal(0, 0.1, 20)
    catch = pd.DataFrame({"year": years, "Longline": tonnes})
    index = pd.DataFrame({"year": years, index_name: level})
    sampled = np.repeat(years[1::3], 40)
    sizes = 20 * (rng.normal(160, 30, len(sampled)) // 20).astype(int)
    lengths = pd.crosstab(sampled, sizes).reindex(columns=range(40, 280, 20), fill_value=0)
    lengths = lengths.rename_axis("year").reset_index()
    lengths.insert(1, "fleet", "Longline")
    tables = {"catch": catch, "cpue": index, "se": index.assign(**{index_name: 0.15})}
    for name, table in (tables | {"lengths": lengths}).items():
        table.to_csv(folder / f"{name}.csv", index=False)
    with pd.ExcelWriter(folder / "book.xlsx") as book:
        catch.to_excel(book, sheet_name="Catch", index=False)
        index.to_excel(book, sheet_name="CPUE", index=False)


@each_page_with("toml")
def test_toml_blocks_parse(page):
    for block in blocks(page, "toml"):
        assert tomllib.loads(block)


@pytest.mark.slow
@each_page_with("python")
def test_python_blocks_run_in_order(page, tmp_path, monkeypatch):
    if page.name in ("README.md", "tutorial.md"):
        shutil.copytree(TUTORIAL, tmp_path, dirs_exist_ok=True)
    else:
        write_readers_files(tmp_path, "CPUE" if page.name == "age-structured.md" else "Japan")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    try:
        with warnings.catch_warnings():
            # An example may draw a caution, but its fits must converge.
            warnings.simplefilter("ignore", bs.AssessmentWarning)
            warnings.filterwarnings("error", ".*(not converged|did not converge)")
            for block in blocks(page, "python"):
                exec(compile(block, str(page), "exec"), namespace)
    finally:
        pyplot.close("all")
