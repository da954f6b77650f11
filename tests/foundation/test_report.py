import json
import os
import re
import shutil
import subprocess
from html import unescape

import pytest
from matplotlib import pyplot

import bayes_shark as bs
from bayes_shark.inputs.csv_out import to_csv_text
from bayes_shark.report.blocks import number

AWKWARD = ["<img src=x onerror=alert(1)>", "$\\frac{a$ é/b: 1", "=SUM(A1)"]
PROBE = """<script>addEventListener("load", () => {
  const images = [...document.images];
  document.title = JSON.stringify({
    heading: document.querySelector("h1").textContent,
    images: images.length,
    broken: images.filter(image => !image.naturalWidth).length,
    fetched: performance.getEntriesByType("resource").length,
    scripts: document.scripts.length,
    overflow: document.documentElement.scrollWidth > innerWidth,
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


def test_the_page_in_a_browser(awkward_fit, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        (pytest.fail if os.environ.get("BAYES_SHARK_REQUIRE_BROWSER") else pytest.skip)(
            "no Chromium"
        )
    page = awkward_fit.report(tmp_path / "report.html")
    page.write_text(
        page.read_text(encoding="utf-8").replace("</body>", PROBE + "</body>"), encoding="utf-8"
    )
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync window-size=800,900 dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}/p"]
    done = subprocess.run([*command, page.as_uri()], capture_output=True, text=True, timeout=180)
    seen = json.loads(unescape(re.search("<title>(.*?)</title>", done.stdout, re.S)[1]))
    assert seen["heading"] == awkward_fit.model.title
    assert (seen["broken"], seen["fetched"], seen["scripts"], seen["overflow"]) == (0, 0, 1, False)
    assert seen["images"] >= 9
    median = awkward_fit.summary().loc["b_bmsy", "median"]
    for words in [f"B/Bmsy was {median:.2f}", *AWKWARD, "Kobe II", "seed = 1", "nutpie"]:
        assert words in seen["text"]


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
