"""Draw the manual's figures: ``python docs/tools/figures.py [--fits FOLDER] [FIGURE ...]``.

Each is a plot of a spec's fit. A fit that is in the folder is used again, so empty the
folder when a model or a spec changes.
"""

import argparse
import io
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from matplotlib import pyplot
from PIL import Image

import bayes_shark as bs

FOLDER = Path(__file__).resolve().parent.parent / "figures"
TUTORIAL = str(FOLDER.parent / "tutorial" / "my-stock.toml")
DOTS_PER_INCH = 90
COLOURS = 64


def top_of_report(fit: Any) -> Image.Image:
    """The report's first screen, as Chromium shows it."""
    browser = shutil.which("chromium")
    if browser is None:
        raise SystemExit("The picture of the report needs chromium on the path.")
    with tempfile.TemporaryDirectory() as folder:
        page, picture = fit.report(Path(folder) / "report.html"), Path(folder) / "report.png"
        flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1000,1160"]
        command = [browser, *flags, f"--screenshot={picture}", page.as_uri()]
        subprocess.run(command, check=True, capture_output=True)
        return Image.open(io.BytesIO(picture.read_bytes()))


#: By a figure's name: the spec, and what draws the figure from that spec's fit.
FIGURES: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "report": ("north-pacific", top_of_report),
    "tutorial-indices": (TUTORIAL, lambda fit: fit.plot.indices()),
    "tutorial-kobe": (TUTORIAL, lambda fit: fit.plot.kobe()),
    "tutorial-projection": (TUTORIAL, lambda fit: fit.analyses["projection"].plot()),
    "checks-retrospective": ("north-pacific", lambda fit: fit.analyses["retrospective"].plot()),
    "checks-hindcast": ("north-pacific", lambda fit: fit.analyses["hindcast"].plot()),
    "production-indices": ("north-pacific", lambda fit: fit.plot.indices()),
    "production-trajectories": ("north-pacific", lambda fit: fit.plot.trajectories()),
    "production-kobe": ("north-pacific", lambda fit: fit.plot.kobe()),
    "age-fishery-impact": ("north-pacific-age-structured", lambda fit: fit.plot.fishery_impact()),
    "age-recruitment": ("north-pacific-age-structured", lambda fit: fit.plot.recruitment()),
    "age-yield": ("north-pacific-age-structured", lambda fit: fit.plot.yield_curve()),
    "spatial-effort": ("two-regions", lambda fit: fit.plot.effort_deviations()),
    "spatial-regions": ("two-regions", lambda fit: fit.plot.regions(["ssb", "f"])),
    "spatial-movement": ("two-regions", lambda fit: fit.plot.movement()),
    "demography-growth": ("north-atlantic-demography", lambda fit: fit.plot.growth()),
    "demography-elasticities": ("north-atlantic-demography", lambda fit: fit.plot.elasticities()),
    "demography-harvest": ("north-atlantic-demography", lambda fit: fit.harvest().plot()),
    "steepness-readings": ("north-pacific-steepness", lambda fit: fit.plot.steepness()),
    "steepness-curve": ("north-pacific-steepness", lambda fit: fit.plot.curve()),
    "stock-recruit-curve": ("north-pacific-yield", lambda fit: fit.plot.curve()),
    "stock-recruit-yield": ("north-pacific-yield", lambda fit: fit.plot.yield_curve()),
    "tags-movement": ("north-atlantic-tags-simulated", lambda fit: fit.plot.movement()),
    "tags-fishing-mortality": (
        "north-atlantic-tags-simulated",
        lambda fit: fit.plot.fishing_mortality(),
    ),
    "cpue-index": ("longline-cpue", lambda fit: fit.plot.index()),
    "cpue-influence": ("longline-cpue", lambda fit: fit.plot.influence()),
}


@cache
def fitted(spec: str, folder: Path) -> Any:
    path = folder / f"{Path(spec).stem}.nc"
    if not path.exists():
        bs.load_spec(spec).fit().save(path)
    return bs.load_fit(path)


def as_picture(drawn: Any) -> Image.Image:
    """A plot's axes or figure as a picture with a small palette, which takes a fifth the space."""
    if not isinstance(drawn, Image.Image):
        buffer = io.BytesIO()
        drawn.figure.savefig(buffer, format="png", dpi=DOTS_PER_INCH, bbox_inches="tight")
        pyplot.close(drawn.figure)
        drawn = Image.open(buffer)
    # K-means moves the palette onto the commonest colours, so that large areas keep theirs.
    return drawn.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figures", nargs="*", metavar="FIGURE", help="by default, all of them")
    parser.add_argument("--fits", type=Path, help="a folder in which to keep and reuse the fits")
    asked = parser.parse_args()
    if unknown := sorted(set(asked.figures) - set(FIGURES)):
        parser.error(f"no figure is called {unknown[0]}. Choose from {', '.join(FIGURES)}.")
    with tempfile.TemporaryDirectory() as temporary:
        fits = asked.fits or Path(temporary)
        fits.mkdir(parents=True, exist_ok=True)
        for name in asked.figures or FIGURES:
            spec, draw = FIGURES[name]
            as_picture(draw(fitted(spec, fits))).save(FOLDER / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
