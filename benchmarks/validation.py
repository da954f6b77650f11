"""The production model's figures in docs/validation.md.

Usage: python benchmarks/validation.py FOLDER, where the folder holds a folder for each stock, and
jabba_results.csv.
"""

import sys
import warnings
from pathlib import Path

import pandas as pd

import bayes_shark as bs

QUIET = {"seed": 1, "progress": False}
SHOWN = ["median", "lower", "upper"]


def main(folder):
    warnings.simplefilter("ignore", bs.AssessmentWarning)
    fit = bs.load_spec("north-pacific-2009").model().fit(**QUIET)
    print(fit.summary(["K", "r", "msy", "depletion"])[SHOWN])
    jabba = pd.read_csv(folder / "jabba_results.csv").set_index(["stock", "quantity"])["median"]
    for place in sorted(path for path in folder.iterdir() if path.is_dir()):
        stock = bs.read_stock(
            *filter(Path.exists, (place / f"{n}.csv" for n in ("catch", "cpue", "se")))
        )
        fit = bs.SurplusProduction(stock).fit(**QUIET)
        checks = fit.check().set_index("check")["value"].iloc[:4].round(3).to_dict()
        print(place.name, checks, "runs:", len(fit.sampling["attempts"]))
        if place.name in jabba:
            model = bs.SurplusProduction(stock, conventions="jabba", catch_cv=0, min_se=0.05)
            fit, theirs = model.fit(**QUIET), jabba[place.name]
            print(
                "  % from JABBA:",
                (100 * (fit.summary()["median"] / theirs - 1)).dropna().round(1).to_dict(),
            )
            both = fit.screening(progress=False).what_if.query("quantity == 'b_bmsy'")["median"]
            print("  B/Bmsy with q uniform and log-uniform:", both.round(2).tolist())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
