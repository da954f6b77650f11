"""The refit in docs/multifan.md: a run's mode from neutral starting values, beside its own.

Usage: python benchmarks/multifan.py FOLDER
"""

import sys
import warnings

import pandas as pd

import bayes_shark as bs

SHOWN = "msy f_multiplier_msy ssb_current depletion_current ssb_unfished_ratio_current"


def main(folder):
    warnings.simplefilter("ignore", bs.AssessmentWarning)
    table = pd.DataFrame(index=SHOWN.split())
    for column, at_estimates in {"theirs": True, "refit": False}.items():
        fit = bs.load_multifan(folder, at_estimates=at_estimates).fit(method="mode", seed=1)
        table[column] = [fit.draws(name)[0] for name in table.index]
    print(table.assign(percent=100 * (table["refit"] / table["theirs"] - 1)).round(3))
    print("The search ended at a maximum:", fit.sampling["mode_found"])


if __name__ == "__main__":
    main(*sys.argv[1:])
