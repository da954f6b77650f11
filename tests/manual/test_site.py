import re
import subprocess
import sys
from pathlib import Path

import pytest

import bayes_shark as bs

ROOT = Path(__file__).resolve().parents[2]


def test_the_api_page_lists_every_public_name():
    listed = re.findall(r"^::: .*\.(\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.M)
    assert set(bs.__all__) <= set(listed)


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
    assert "data:image/png" in (tmp_path / "notebooks/4-tags.html").read_text("utf-8")
