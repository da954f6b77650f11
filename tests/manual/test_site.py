import re
import subprocess
import sys

import pytest

import bayes_shark as bs
from docs.tools.figures import FIGURES
from tests.manual.test_examples_in_docs import PAGES, ROOT


def test_the_api_page_lists_every_public_name():
    listed = re.findall(r"^::: .*\.(\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.M)
    assert set(bs.__all__) <= set(listed)


def test_the_figures_that_are_drawn_kept_and_shown_are_the_same_and_small():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    kept = {path.stem: path.stat().st_size for path in (ROOT / "docs/figures").iterdir()}
    assert set(re.findall(r"figures/([\w-]+)\.png", text)) == set(kept) == set(FIGURES)
    assert max(kept.values()) < 80_000


@pytest.mark.slow
def test_the_site_builds_with_no_broken_link_and_loads_nothing_from_elsewhere(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert built.returncode == 0, built.stderr

    remote = r"""(?:<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)=|url\(|@import\s*)["']?"""
    for file in [*tmp_path.rglob("*.html"), *tmp_path.rglob("*.css")]:
        assert not re.search(remote + r"(?:https?:)?//", file.read_text("utf-8")), file
    api = (tmp_path / "api.html").read_text("utf-8")
    for member in ("AssessmentFit.project", "Fit.summary", "SurplusProduction.shape"):
        assert f'.{member}"' in api
    for page in PAGES[1:]:
        built = (tmp_path / f"{page.stem}.html").read_text("utf-8")
        equations = re.findall(r"(?s)<math\b.*?</math>", built)
        assert len(equations) == len(re.findall(r"```math|\$`[^`]+`\$", page.read_text("utf-8")))
        # A command that the converter does not know is passed through with its backslash.
        assert not [equation for equation in equations if "\\" in equation], page
    assert "data:image/png" in (tmp_path / "notebooks/4-tags.html").read_text("utf-8")
