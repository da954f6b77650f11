"""Write the simulated files of the bundled specs two-regions and north-pacific-spatial.

Run it with no arguments. Each spec's notes say which true values are published, and which invented.
"""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_shark as bs

HERE = Path(__file__).resolve().parent
QUARTERS = (1, 2, 3, 4)


def described(spec, **tables):
    """A bundled spec's model, on other data."""
    given = tomllib.loads((HERE.parent / "models" / f"{spec}.toml").read_text(encoding="utf-8"))
    data = bs.read_spatial_stock(**tables)
    return bs.SpatialAssessment(data, priors=given["priors"], **given["options"])


def records(years):
    """A row for each quarter of each fleet's years, with placeholders for catch and effort."""
    rows = [(y, s, fleet) for fleet, own in years.items() for y in own for s in QUARTERS]
    return pd.DataFrame(rows, columns=["year", "season", "fleet"]).assign(catch=1.0, effort=1.0)


def samples(fished, bins, size):
    """Placeholders for the lengths of each fleet whose catch is known, in one quarter a year."""
    turn = (fished["year"] + fished["fleet"].factorize()[0]) % 4 + 1
    chosen = fished.loc[(fished["season"] == turn) & fished["catch"].notna()]
    counts = {str(edge): 1 for edge in bins}
    return chosen[["year", "season", "fleet"]].assign(sample_size=size, **counts)


def by_label(name, labels, rows):
    """True values by element, from a row of them for each first part of a label."""
    return {
        f"{name}[{label.format(first)}]": value
        for first, row in rows.items()
        for label, value in zip(labels, row, strict=True)
    }


def rises(rows):
    count = len(next(iter(rows.values())))
    return by_label("selectivity", [f"{{}}, rise {n + 1}" for n in range(count)], rows)


def nodes(rows):
    count = len(next(iter(rows.values())))
    return by_label("selectivity", [f"{{}}, node {n + 1}" for n in range(count)], rows)


def movement(rows):
    return by_label("movement_rate", [f"{season}, {{}}" for season in QUARTERS], rows)


def two_regions(years=12):
    """The small example. The benchmark makes it larger, by more years."""
    rng, span = np.random.default_rng(1), np.arange(2023 - years, 2023)
    # Thousands of hooks or km of net in a quarter, at the start, the middle and the end.
    effort = {
        "North longline": (250, 700, 500),
        "South longline": (200, 800, 700),
        "North gillnet": (80, 140, 60),
        "South unreported": (40, 150, 250),
    }
    catch = records(dict.fromkeys(effort, span))
    path = [np.interp(np.linspace(0, 2, 4 * years), (0, 1, 2), own) for own in effort.values()]
    catch["effort"] = (np.concatenate(path) * rng.lognormal(0, 0.15, len(catch))).round()
    catch.loc[catch["fleet"] == "South unreported", "catch"] = np.nan
    regions = [name.split()[0] for name in effort]
    released = [
        (f"{region} {year}", region, year, 2, length, 100)
        for year in span[2:-2:2]
        for region in ("North", "South")
        for length in (70, 85, 100)
    ]
    columns = ["group", "region", "year", "season", "length", "released"]
    releases = pd.DataFrame(released, columns=columns)
    none = releases[["group", "length", "year", "season"]][:1]
    model = described(
        "two-regions",
        catch=catch,
        fleets=pd.DataFrame({"fleet": list(effort), "region": regions, "unit": "numbers"}),
        lengths=samples(catch, range(40, 150, 5), 600),
        releases=releases,
        recaptures=none.assign(fleet="North longline", recaptured=0),
    )
    truth = {"R0": 300, "steepness": 0.6, "initial_recruitment": 1, "recruitment_weight": [3, 1]}
    truth |= {"first_length": 56, "last_length": 122, "k": 0.32, "length_sd": 6.5}
    truth |= {"length_sd_trend": 0.2, "q[longline]": 0.012, "q[North gillnet]": 0.02}
    truth |= {"q_sine": 0.4, "q_cosine": -0.2, "reporting_rate": 0.7, "overdispersion": 1.3}
    truth |= rises({"longline": (2.0, 0.7)}) | nodes({"North gillnet": (0.5, 0.5, -2.0)})
    truth |= movement(
        {"North, South": (0.05, 0.05, 0.25, 0.2), "South, North": (0.2, 0.1, 0.03, 0.03)}
    )
    return model.simulate(truth, seed=1)


#: By the column of Table 7 whose catch they share: each fleet's share, and first and last years.
#: The years give the 788 Japanese and 984 other effort deviations of Table 2.
GEARS = {
    "shallow_longline": {
        **{"JP1s": (60, 1971, 2002), "JP2s": (22, 1971, 2002)},
        **{"JP3s": (5, 1971, 1981), "JP4s": (5, 1971, 1980)},
        **{"HI1s": (0.5, 1988, 2002), "HI2s": (5, 1988, 2002)},
        **{"HI3s": (0.5, 1988, 2002), "HI4s": (2, 1988, 2002)},
    },
    "deep_longline": {
        **{"JP1d": (30, 1975, 2002), "JP2d": (14, 1975, 2002)},
        **{"JP3d": (10, 1975, 2002), "JP4d": (12, 1975, 2002)},
        **{"HI2d": (1, 1988, 2002), "HI4d": (3, 1988, 2002)},
        **{"Cp1": (10, 1975, 2002), "Cp2": (6, 1975, 2002)},
        **{"Cp3": (6, 1975, 2002), "Cp4": (8, 1975, 2002)},
    },
    "driftnet": {
        **{"DF1sm": (45, 1981, 1992), "DF2sm": (38, 1981, 1992), "DF4sm": (2, 1981, 1992)},
        **{"DF1lg": (9, 1973, 2002), "DF2lg": (3, 1973, 2002)},
        **{"DF3lg": (2, 1973, 2002), "DF4lg": (1, 1973, 2002)},
    },
}
#: Table 12, in tonnes: the unfished equilibrium, and the mean of 1998-2001.
B0, B_CURRENT = 753_300, 323_412


def wanted_catches(fished):
    """For each record, its fleet's catch in that year. Coastal longlines count as JP1s."""
    published = pd.read_csv(HERE / "north_pacific_2009_catch.csv", index_col="year")
    of_fleet = {fleet: (gear, own[0]) for gear in GEARS for fleet, own in GEARS[gear].items()}
    gear, share = (fished["fleet"].map({k: v[at] for k, v in of_fleet.items()}) for at in (0, 1))
    share *= len(QUARTERS) / share.groupby([fished["year"], gear]).transform("sum")
    total = published.stack().loc[list(zip(fished["year"], gear, strict=True))].to_numpy()
    coastal = published["coastal_longline"][fished["year"]].to_numpy()
    return share * total + coastal * (fished["fleet"] == "JP1s")


def north_pacific_truth(rng):
    """All but the scale of the stock, its recruits and the catchabilities."""
    truth = {"steepness": 0.92, "k": 0.21, "last_length": 199 - (199 - 60) * np.exp(-0.21 * 19)}
    truth |= {"first_length": 60, "length_sd": 10, "length_sd_trend": 0.2, "initial_recruitment": 1}
    truth |= {"recruitment_weight": [0.75, 0.08, 0.05, 0.12]}
    truth |= {
        "q_sine": [0.3, 0.2, 0.4, 0.2, 0.1, 0.1],
        "q_cosine": [-0.3, 0.2, 0.3, 0.2, -0.1, 0.1],
    }
    truth |= {"regional_deviation": rng.normal(0, 0.32, (32, 4))}
    north, south = (1.2, 0.5, 0.2, 0.1), (1.5, 1.2, 0.6, 0.2)
    truth |= rises({"S1": north, "S2": (1.0, 0.3, 0.1, 0.1), "S5": (1.2, 0.8, 0.3, 0.1)})
    truth |= rises({"S6": south, "S7": (1.2, 1.2, 0.4, 0.2), "S8": (1.8, 1.0, 0.5, 0.2)})
    truth |= nodes({"S3": (1.5, 1.2, 0, -1.5, -3), "S4": (0, 1, 0.8, -0.3, -2)})
    return truth | movement(
        {
            **{"1, 2": (0.14, 0.32, 0.16, 0.12), "2, 1": (0.16, 0.12, 0.22, 0.18)},
            **{"1, 3": (0.02, 0.02, 0.03, 0.10), "3, 1": (0.04, 0.14, 0.03, 0.02)},
            **{"2, 4": (0.03, 0.02, 0.03, 0.08), "4, 2": (0.03, 0.10, 0.04, 0.02)},
            **{"3, 4": (0.10, 0.03, 0.02, 0.04), "4, 3": (0.02, 0.03, 0.10, 0.03)},
        }
    )


def north_pacific():
    """Effort, R0 and the late recruitment are solved for, to give the published figures."""
    rng, fleets = np.random.default_rng(1), pd.read_csv(HERE / "north_pacific_spatial_fleets.csv")
    spans = {name: own[1:] for gear in GEARS.values() for name, own in gear.items()}
    catch = records({name: range(spans[name][0], spans[name][1] + 1) for name in fleets["fleet"]})
    catch.loc[catch["fleet"].str.startswith("Cp"), "catch"] = np.nan
    tables = {"fleets": fleets, "neighbours": HERE / "north_pacific_spatial_neighbours.csv"}
    even = described("north-pacific-spatial", catch=catch, **tables)
    truth = north_pacific_truth(rng) | {"R0": 7000.0, "q": 1.0}
    truth["q_step"] = even.simulate(truth | {"q": 0.01}, seed=1).truth["q_step"]
    # Recruitment may change its level in the mid-1990s, where the paper finds a rise.
    noise, later = rng.normal(0, 0.2, 32), np.interp(even.data.years, (1993, 1996), (0, 1))
    wanted, rise = wanted_catches(catch), 0.0
    effort = 0.005 * rng.lognormal(0, 0.2, len(catch))
    for _ in range(120):
        truth["log_recruits"] = noise - noise.mean() + rise * later
        found = even.simulate(truth | {"effort_deviation": np.log(effort)}, seed=1).truth
        by_year = pd.Series(found["catch_fit"]).groupby([catch["fleet"], catch["year"]])
        effort *= np.clip(wanted / by_year.transform("sum"), 0.5, 2).to_numpy() ** 0.7
        truth["R0"] *= B0 / found["b0"]
        rise += 0.3 * np.log(B_CURRENT / found["biomass_current"])
    group = {fleet: name for name, own in even.q_groups.items() for fleet in own}
    means = pd.Series(effort).groupby(catch["fleet"].replace(group)).mean()
    truth |= {f"q[{name}]": mean for name, mean in means.items()}
    catch["effort"] = [float(f"{1e5 * value:.3g}") for value in effort]
    lengths = samples(catch, range(40, 240, 5), 500)
    model = described("north-pacific-spatial", catch=catch, lengths=lengths, **tables)
    return model.simulate(truth, seed=1)


def files(simulation):
    """The simulated tables as they are kept, with whole fish and no column of defaults."""
    found = simulation.data.to_files()
    catch = found["catch"].drop(columns=["effort_weight", "month"])
    found["catch"] = catch.assign(catch=catch["catch"].round().clip(lower=1))
    return {name: found[name] for name in found if name not in ("regions", "neighbours")}


if __name__ == "__main__":
    large = files(north_pacific())
    del large["fleets"]
    for name, tables in {
        "two_regions": files(two_regions()),
        "north_pacific_spatial": large,
    }.items():
        for part, table in tables.items():
            path = HERE / f"{name}_simulated_{part}.csv"
            table.to_csv(path, index=False, float_format="%.10g", lineterminator="\n")
