"""Compare saved assessments: python compare_fits.py a/fit.nc b/fit.nc --out comparison

Writes comparison.csv, comparison.png and comparison.html. The fits may be of either assessment
model, and may end in different years. This uses only the public API: copy it, and make it yours.
"""

import argparse
import html
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import bayes_shark as bs

#: Each ratio's names in the production and the age-structured model.
RATIOS = {"Stock / stock at MSY": ("b_bmsy", "ssb_ssbmsy"), "F/Fmsy": ("f_fmsy",)}
INTERVAL = ["median", "lower", "upper"]


def load(paths: Sequence[Path]) -> dict[str, Any]:
    """The fits by name: a file's stem, or its folder's name if it is the fit.nc of a run."""
    fits = {}
    for path in paths:
        name = path.resolve().parent.name if path.stem == "fit" else path.stem
        if name in fits:
            raise bs.InputError(f"{path}: two fits would be called {name!r}. Rename one.")
        fits[name] = bs.load_fit(path)
        if not hasattr(fits[name], "status"):
            raise bs.InputError(f"{path} is not an assessment, so it has no status to compare.")
    return fits


def caveats(fit: Any) -> str:
    """What a reader must know before comparing this fit with another."""
    checks = fit.check()
    failed = checks.loc[checks["verdict"] == "fail", "check"]
    words = ["NOT CONVERGED"] * (not fit.converged)
    words += ["Laplace approximation"] * (fit.sampling["method"] == "laplace")
    words += [f"fails {', '.join(failed)}"] * bool(len(failed))
    return "; ".join([*words, *checks.loc[checks["check"] == "caution", "remedy"]])


def compare(fits: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each fit and quantity: MSY, and the status in that fit's own last year."""
    frames = []
    for name, fit in fits.items():
        summary, status = fit.summary(), fit.status()
        wanted = ["msy", *(quantity for names in RATIOS.values() for quantity in names)]
        table = summary.loc[[key for key in wanted if key in summary.index], INTERVAL].reset_index()
        table["unit"] = [fit.model.stock.unit if key == "msy" else "" for key in table["quantity"]]
        about = {"fit": name, "last_year": status.index[-1], "p_green": status["green"].iloc[-1]}
        frames.append(pd.DataFrame({**about, **table, "caveats": caveats(fit)}))
    return pd.concat(frames, ignore_index=True)


def plot(fits: Mapping[str, Any]) -> Figure:
    """Each fit's medians and 95% intervals by year. One that has not converged is dotted."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    labels = [name + " (not converged)" * (not fit.converged) for name, fit in fits.items()]
    for ax, (label, names) in zip(figure.subplots(1, 2), RATIOS.items(), strict=True):
        lines = []
        for fit in fits.values():
            table = fit.trajectories()
            path = table[table["quantity"].isin(names)]
            lines += ax.plot(path["year"], path["median"], "-" if fit.converged else ":")
            band = {"color": lines[-1].get_color(), "alpha": 0.15, "linewidth": 0}
            ax.fill_between(path["year"], path["lower"], path["upper"], **band)
        ax.axhline(1, color="black", linestyle="--", linewidth=0.8)
        ax.set(ylabel=label, ylim=(0, None))
    # Between dollar signs, Matplotlib would read a name as mathematics.
    labels = [label.replace("$", r"\$") for label in labels]
    figure.legend(lines, labels, loc="outside lower center", ncols=3, frameon=False)
    return figure


def page(table: pd.DataFrame) -> str:
    def number(value: float) -> str:
        return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.2f}"

    noted = table.loc[table["caveats"] != "", ["fit", "caveats"]].drop_duplicates()
    notes = (f"<p><b>{html.escape(fit)}:</b> {html.escape(text)}</p>" for fit, text in noted.values)
    shown = table.drop(columns="caveats").to_html(index=False, border=0, float_format=number)
    return f"""<!doctype html><meta charset="utf-8"><title>Fits compared</title>
<style>body {{ font-family: sans-serif }} td, th {{ padding: .2em .7em; text-align: right }}</style>
<h1>Fits compared</h1>{"".join(notes)}
<p>Medians and 95% intervals. Status, and the probability of the green quadrant, are those of each
fit's last year.</p>{shown}
<img src="comparison.png" alt="Stock status by year" style="max-width: 100%">
"""


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description="Compare saved assessments.")
    parser.add_argument("fits", nargs="+", type=Path, help="saved fits")
    parser.add_argument("--out", type=Path, default=Path("comparison"), help="a folder")
    given = parser.parse_args(arguments)
    try:
        fits = load(given.fits)
    except bs.InputError as error:
        print(error, file=sys.stderr)
        return 2
    table = compare(fits)
    given.out.mkdir(parents=True, exist_ok=True)
    # A spreadsheet would run a name such as "=1+1" as a formula.
    safe = table.replace(r"^([=+\-@])", r"'\1", regex=True)
    safe.to_csv(given.out / "comparison.csv", index=False)
    plot(fits).savefig(given.out / "comparison.png", dpi=110)
    (given.out / "comparison.html").write_text(page(table), encoding="utf-8")
    print(f"Wrote {given.out / 'comparison.html'}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
