import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html import unescape
from itertools import product

import pytest
from matplotlib import pyplot

import bayes_shark as bs
from bayes_shark.analysis import managers
from bayes_shark.analysis.base import Check, check_table
from bayes_shark.inputs.csv_out import to_csv_text
from bayes_shark.report import style
from bayes_shark.report.blocks import Picture, number
from bayes_shark.report.glossary import words
from bayes_shark.report.page import render

AWKWARD = ["<img src=x onerror=alert(1)>", "$\\frac{a$ é/b: 1", "=SUM(A1)"]
PROBE = """<style>html { width: 340px }</style><script>addEventListener("load", () => {
  const images = [...document.images];
  document.title = JSON.stringify({
    heading: document.querySelector("h1").textContent,
    images: images.length,
    broken: images.filter(image => !image.naturalWidth).length,
    fetched: performance.getEntriesByType("resource").length,
    scripts: document.scripts.length,
    overflow: document.body.scrollWidth > 340,
    text: document.body.innerText,
  });
})</script>"""


@pytest.fixture(scope="module")
def awkward_fit(small_stock):
    index = small_stock.index.replace(dict(zip(small_stock.indices, AWKWARD, strict=True)))
    catch = small_stock.catch.replace({"longline": "_hidden $", "driftnet": "$x^$"})
    stock = bs.read_stock(catch, index, unit="$t$")
    model = bs.SurplusProduction(stock, title="<script>alert(1)</script> & co")
    fit = model.fit(seed=1, progress=False)
    fit.project(years=4)
    return fit


@pytest.fixture
def browser(tmp_path):
    """Runs Chromium on a page with one more flag, and returns what it prints."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        (pytest.fail if os.environ.get("BAYES_SHARK_REQUIRE_BROWSER") else pytest.skip)(
            "no Chromium"
        )
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync window-size=500,900"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [program, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}/p"]

    def run(page, flag):
        arguments = [*command, flag, page.as_uri()]
        return subprocess.run(arguments, capture_output=True, text=True, timeout=180).stdout

    return run


def test_the_page_in_a_browser_as_narrow_as_a_phone(awkward_fit, browser, tmp_path):
    page = awkward_fit.report(tmp_path / "report.html")
    page.write_text(
        page.read_text(encoding="utf-8").replace("</body>", PROBE + "</body>"), encoding="utf-8"
    )
    shown = browser(page, "--dump-dom")
    seen = json.loads(unescape(re.search("<title>(.*?)</title>", shown, re.S)[1]))
    assert seen["heading"] == awkward_fit.model.title
    assert (seen["broken"], seen["fetched"], seen["scripts"], seen["overflow"]) == (0, 0, 1, False)
    assert seen["images"] >= 9
    median = awkward_fit.summary().loc["b_bmsy", "median"]
    for text in [f"B/Bmsy was {median:.2f}", *AWKWARD, "Kobe II", "seed = 1", "nutpie"]:
        assert text in seen["text"]


@pytest.mark.slow
@pytest.mark.parametrize("paper", ["A4", "letter"])
def test_the_summary_for_managers_prints_on_one_page(awkward_fit, browser, tmp_path, paper):
    """However many checks fail, and however long the names, the title and the notice are."""
    long = ["Offshore shallow-set longline logbooks " * 3, "WM_LONGLINE_" * 9, "日本近海延縄" * 12]
    kinds = [name for name, entry in words("checks").items() if "effect" not in entry]
    kinds = [name for name in kinds if "means" in words("checks")[name]]
    evidence, pages = awkward_fit._evidence(awkward_fit.check()), []
    policies = awkward_fit.project(2, catch=range(1, 20), control_rule=[{}, {"limit": 0.25}])
    for failures, names, notice in product((0, 2, 5, len(kinds)), ([""], long), (0, 600)):
        checks = [
            Check(f"{kind}[{name}]", 0.5, "", "fail" if at < failures else "warn")
            for at, kind in enumerate(kinds[: failures + 3])
            for name in names
        ]
        table = check_table(checks, evidence.glossary)
        brief = managers.brief(replace(evidence, checks=table, projection=policies))
        brief = replace(brief, kobe=Picture(lambda: style.figure(4.1, 3.3), brief.kobe.caption))
        title, text = "".join(names)[:150] or "Blue shark", (long[0] * 9)[:notice]
        pages.append(render(title, "A model", [], evidence.glossary, notice=text, brief=brief))
    bodies = "".join(page.partition("<body>")[2].partition("</body>")[0] for page in pages)
    head = pages[0].partition("<body>")[0] + f"<style>@page {{ size: {paper} }}</style>"
    (tmp_path / "all.html").write_text(f"{head}<body>{bodies}", encoding="utf-8")
    browser(tmp_path / "all.html", f"--print-to-pdf={tmp_path / 'all.pdf'}")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "all.pdf").read_bytes())) == len(pages)


def test_awkward_names_survive_saving_and_stay_text(awkward_fit, tmp_path):
    loaded = bs.load_fit(awkward_fit.save(tmp_path / "fit.nc"))
    assert list(loaded.idata["posterior"]["q_group"].values) == AWKWARD
    assert "\n'=SUM(A1)," in to_csv_text(loaded.table("index_fits"))


def test_plots_show_their_tables_on_the_callers_axes(small_fit):
    figure, (left, right) = pyplot.subplots(1, 2)
    assert small_fit.plot.kobe(ax=left) is left
    green = small_fit.status()["green"].iloc[-1]
    assert f"green {green:.1%}" in [text.get_text() for text in left.texts]
    assert small_fit.plot.trajectories("biomass", ax=right) is figure
    medians = small_fit.trajectories().query("quantity == 'biomass'")["median"]
    assert list(right.lines[0].get_ydata()) == list(medians)
    with pytest.raises(bs.InputError, match="3 panels"):
        small_fit.plot.indices(ax=left)
    pyplot.close(figure)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (736_912.0, "737,000"),
        (0.09996, "0.100"),
        (2.142e-6, "0.00000214"),
        (2020, "2020"),
        (-0.0, "0"),
    ],
)
def test_numbers_for_reading(value, text):
    assert number(value) == text
