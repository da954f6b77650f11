"""Stock Synthesis runs in the validation data, as models with their parameters and results.

Everything is read from the runs' own files.
"""

import re
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from bayes_shark.errors import AssessmentWarning
from bayes_shark.inputs.lengths import Lengths
from bayes_shark.inputs.sampled_stock import SampledStock
from bayes_shark.inputs.stock import Stock
from bayes_shark.inputs.stock_synthesis import read_stock_synthesis
from bayes_shark.models.age_structured.model import AgeStructured
from tests.age_structured.cases import one_draw


@dataclass
class Published:
    model: AgeStructured
    #: Stock Synthesis's estimates, as one draw of our parameters.
    parameters: dict
    numbers: np.ndarray
    ssb: np.ndarray
    ssb_unfished: np.ndarray | None
    abundance: np.ndarray
    length_shares: np.ndarray
    f_by_fleet: np.ndarray
    results: dict


def as_z(model, shocks):
    """The standardised deviations that multiply recruitment by exp(shocks)."""
    sigma = model.priors["sigma_r"].value
    return np.asarray(shocks) / sigma + model.bias_adjustment * sigma / 2


def at_mode(model):
    """MSY and the last year's depletion at the mode."""
    with warnings.catch_warnings(action="ignore", category=AssessmentWarning):
        fit = model.fit(method="mode", seed=1, progress=False)
    return {"msy": fit.draws("msy")[0], "depletion": fit.draws("depletion")[0, -1]}


def _sex(value, sex, mortality):
    def of(name):
        return next(item for key, item in value.items() if key.startswith(f"{name}_{sex}"))

    growth = {"length1": of("L_at_Amin"), "linf": of("L_at_Amax"), "k": of("VonBert_K")}
    growth |= {"cv_young": of("CV_young"), "cv_old": of("CV_old")}
    return {
        "mortality": mortality,
        "growth": growth,
        "weight": {"a": of("Wtlen_1"), "b": of("Wtlen_2")},
    }


class Report:
    def __init__(self, path):
        self.lines = path.read_text("latin-1").splitlines()

    def rows(self, heading, skip=0):
        """The words of each line after a heading, up to the next blank line."""
        start = next(at for at, line in enumerate(self.lines) if re.match(heading, line))
        rows = [line.split() for line in self.lines[start + 1 + skip :]]
        return rows[: rows.index([])]


def blue_shark(folder, estimate=False):
    """The 2015 North Atlantic model, with its selectivity or with that left to be estimated."""
    folder = folder / "ss3_blue_shark_2015"
    report, control = Report(folder / "Report.sso"), Report(folder / "control.ss_new")
    value = {row[1]: float(row[2]) for row in report.rows("PARAMETERS", 1)}
    fleets = {row[0]: row[1:] for row in report.rows("LIKELIHOOD") if row[0].endswith(":")}
    patterns = control.rows("#_Pattern Discard")[:19]
    names = [row[-1] for row in patterns]
    selectivity = {}
    for number, (pattern, _, _, mirror, *_, name) in enumerate(patterns, 1):
        keys = {"1": ("inflection", "width"), "9": ("rise", "rise_slope", "fall", "fall_slope")}
        if pattern in keys:
            given = {
                key: value[f"SizeSel_{number}P_{at}_{name}"]
                for at, key in enumerate(keys[pattern], 1)
            }
            curve = "logistic" if pattern == "1" else "double_logistic"
            selectivity[name] = {"curve": curve} | ({} if estimate else given)
        else:
            selectivity[name] = names[int(mirror) - 1]
    unfitted = [
        n for n, weight in zip(names[9:], fleets["Surv_lambda:"][10:], strict=True) if weight == "0"
    ]
    with warnings.catch_warnings(action="ignore", category=AssessmentWarning):
        data = read_stock_synthesis(folder / "Data.SS", ignore=unfitted)
    weights = next(line for line in control.lines if "mult_by_lencomp_N" in line).split()[:5]
    model = AgeStructured(
        data,
        plus_age=16,
        female=_sex(value, "Fem", [*map(float, control.rows(" #_Age_natmort")[0])]),
        female_share=1.0,
        maturity=[*map(float, control.rows("#_Age_Maturity")[0])],
        litter_size=value["Eggs_scalar_Fem"],
        deviations=(1968, 2010),
        initial_recruitment="unfished",
        selectivity=selectivity,
        length_weight=dict(zip(names, map(float, weights), strict=False)),
        min_sample_size=1,
        msy_years=(2003, 2012),  # as the fleets' shares in its yield curve show
        f_measure="fleet_sum",
        min_se=0,
        extra_variance=False,
        priors={"steepness": value["SR_BH_steep"], "sigma_r": value["SR_sigmaR"]},
    )
    recruits = [row for row in report.rows("Init 1") if row[0] <= "2010"]
    shocks = [np.log(float(row[5]) / float(row[2])) for row in recruits]
    numbers = [row[11:] for row in report.rows("NUMBERS_AT_AGE", 1) if row[9:11] == ["B", "TIME"]]
    index = [row[5] for row in report.rows("INDEX_2", 1) if row[1] in data.indices]
    expected = Report(folder / "data.ss_new").rows(r"72 #_N_Length_obs", 1)[:72]
    shares = np.array([row[6:] for row in expected], dtype=float)
    results = {row[0]: [*map(float, row[1:3])] for row in report.rows(" LABEL Value")}
    results |= {
        "msy": results["TotYield_MSY"],
        "ssb0": results["SPB_Virgin"],
        "ssb_msy": results["SSB_MSY"],
    }
    # It reports no SD for depletion. That of B/Bmsy, rescaled, is the smaller of two stand-ins.
    at_msy = results["ssb_msy"][0] / results["ssb0"][0]
    results["depletion"] = [at_msy * item for item in results["Bratio_2013"]]
    results["length_like"] = dict(zip(names, map(float, fleets["Length_like:"][1:]), strict=True))
    unfished = report.rows("Spawning_Biomass_Report_1", 4)[:43]
    return Published(
        model,
        one_draw(model, R0=np.exp(value["SR_LN(R0)"]), deviation_z=as_z(model, shocks)),
        np.array(numbers, dtype=float),
        np.array([results[f"SPB_{year}"][0] for year in data.years]),
        np.array([row[2] for row in unfished], dtype=float),
        np.array(index, dtype=float),
        np.stack([shares / shares.sum(axis=1, keepdims=True), 0 * shares], axis=1),
        np.array([row[3:12] for row in report.rows("init_yr")[:43]], dtype=float),
        results,
    )


def _mako_curve(value, fleet):
    def of(prefix):
        return next(
            (item for key, item in value.items() if key.startswith(f"{prefix}_{fleet}(")), None
        )

    keys = {
        "peak": "peak",
        "top": "top_logit",
        "ascending": "ascend_se",
        "descending": "descend_se",
    }
    keys |= {"start": "start_logit", "end": "end_logit"}
    curve = {"curve": "double_normal"} | {
        key: of(f"Size_DblN_{name}") for key, name in keys.items()
    }
    for sex, label in {"female": "Fem", "male": "Male"}.items():
        names = ("Peak", "Ascend", "Descend", "Final", "Scale")
        peak, ascending, descending, end, scale = (of(f"SzSel_{label}_{name}") for name in names)
        if peak is not None:
            # Before version 3.30.19 the last bin's selectivity was not multiplied by the scale.
            end = logit(expit(curve["end"] + end) / scale) - curve["end"]
            curve[sex] = {
                "peak": peak,
                "ascending": ascending,
                "descending": descending,
                "end": end,
                "scale": scale,
            }
    return curve


def _mako_lengths(table):
    samples, observed, expected = [], [], []
    for (fleet, year), rows in table.groupby(["Fleet", "Yr"]):
        sexes = "both" if rows["Sexes"].iloc[0] == 3 else "pooled"
        samples.append((year, f"Fishery_{fleet}", sexes, rows["Nsamp_adj"].iloc[0], np.nan))
        for kept, column in ((observed, "Obs"), (expected, "Exp")):
            by_sex = rows.pivot(index="Sex", columns="Bin", values=column)
            kept.append(by_sex.reindex([1, 2], fill_value=0.0).to_numpy())
    frame = pd.DataFrame(samples, columns=["year", "fleet", "sexes", "sample_size", "timing"])
    return Lengths(frame, np.array(observed), np.unique(table["Bin"])), np.array(expected)


def mako(folder):
    def read(name):
        return pd.read_csv(folder / "ss3_mako" / f"{name}.csv")

    value = read("parameters").set_index("Label")["Value"].to_dict()
    catch, index, growth = read("catch").query("Yr >= 1950"), read("cpue"), read("endgrowth")
    columns = {
        "Yr": "year",
        "Fleet_Name": "fleet",
        "Fleet_name": "index",
        "Obs": "value",
        "SE": "se",
    }
    stock = Stock(catch.drop(columns="se").rename(columns=columns), index.rename(columns=columns))
    lengths, shares = _mako_lengths(read("lendbase"))
    at_length = read("sizeselex").query("Factor == 'Lsel' and Yr == 2015")
    curves = {fleet: rows.iloc[:, 5:].to_numpy() for fleet, rows in at_length.groupby("Fleet")}
    selectivity = {}
    for number, name in enumerate((*stock.fleets, *stock.indices), 1):
        source = next(fleet for fleet in curves if np.allclose(curves[fleet], curves[number]))
        selectivity[name] = _mako_curve(value, name) if source == number else f"Fishery_{source}"
    in_weight = index.groupby("Fleet_name")["Vuln_bio"].mean() > 5000
    female, male = growth.query("Sex == 1"), growth.query("Sex == 2")
    model = AgeStructured(
        SampledStock(stock, lengths),
        plus_age=30,
        female=_sex(value, "Fem", female["M"].tolist()),
        male=_sex(value, "Mal", male["M"].tolist()),
        length_bins=read("biology")["Low"].tolist(),
        maturity=[1.0] * 31,
        litter_size=female["Mat*Fecund"].tolist(),
        recruitment="low_fecundity",
        deviations=(1985, 2015),
        msy_years=1,
        selectivity=selectivity,
        index_unit={name: "weight" if heavy else "numbers" for name, heavy in in_weight.items()},
        f_measure="fleet_sum",
        min_se=0,
        extra_variance=False,
        priors={
            "s_frac": value["SR_surv_zfrac"],
            "beta": value["SR_surv_Beta"],
            "sigma_r": value["SR_sigmaR"],
        },
    )
    # That version applied the bias adjustment twice under this curve, and late deviations too.
    recruits = read("recruit").query("1985 <= Yr <= 2015")
    deviations = np.array([item for key, item in value.items() if "_RecrDev_" in key])
    shocks = deviations * np.where(recruits["era"] == "Late", 2, 1)
    shocks = shocks - recruits["biasadjuster"] * value["SR_sigmaR"] ** 2
    numbers = read("natage").query("`Beg/Mid` == 'B' and Era == 'TIME'").sort_values(["Yr", "Sex"])
    results = read("derived_quants").set_index("Label")[["Value", "StdDev"]].T.to_dict("list")
    results |= {
        "msy": results["Dead_Catch_MSY"],
        "ssb0": results["SSB_Virgin"],
        "ssb_msy": results["SSB_MSY"],
    }
    return Published(
        model,
        one_draw(model, R0=np.exp(value["SR_LN(R0)"]), deviation_z=as_z(model, shocks)),
        numbers.iloc[:, 12:].to_numpy().reshape(66, 62),
        np.array([results[f"SSB_{year}"][0] for year in stock.years]),
        None,
        index["Vuln_bio"].to_numpy(),
        shares,
        catch.pivot(index="Yr", columns="Fleet", values="F").to_numpy(),
        results,
    )
