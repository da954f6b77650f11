"""Write the simulated files of the bundled spec north-atlantic-tags-simulated.

The releases, the 23 fisheries and the true values are those of Aires-da-Silva's thesis. The effort
is invented, since the real effort was not published. Run it with no arguments.
"""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_shark.inputs.tags import read_tags
from bayes_shark.models.tag_recovery.model import TagRecovery

HERE = Path(__file__).resolve().parent
SPEC = HERE.parent / "models" / "north-atlantic-tags-simulated.toml"
YEARS = np.arange(1965, 2005)
# Table 4.5, from and to NW, SW, NE and SE. Two rows add up to 0.999, and are scaled to 1.
PRINTED = np.array(
    [
        [0.683, 0.296, 0.021, 0],
        [0.067, 0.824, 0, 0.108],
        [0.150, 0, 0.708, 0.142],
        [0, 0.295, 0.274, 0.430],
    ]
)
MOVEMENT = PRINTED / PRINTED.sum(axis=1, keepdims=True)
OVERDISPERSION = 1.641
#: Stands in for an F that is printed as 0.000.
SMALLEST_F = 0.0003
WITHOUT_EFFORT = ("Sport", "Scientific", "Other")
# Invented, to give the thesis's 599 effort deviations.
FIRST_YEARS = {
    **{"Sport": 1981, "US": 1978, "Canada": 1986, "Spain": 1980, "Japan": 1971},
    **{"Portugal": 1994, "Scientific": 1977, "Venezuela": 1983, "Other": 1978},
}
EARLIER = {"Sport NW": 1965}


def published():
    """Tables 4.2, 4.5 and 4.6, with each fishery's name and first year."""
    table = pd.read_csv(HERE / "north_atlantic_tag_fisheries.csv")
    names = table["fishery"] + " " + table["region"]
    return table.assign(
        fishery=names,
        first_year=names.map(EARLIER).fillna(table["fishery"].map(FIRST_YEARS)).astype(int),
        has_effort=~table["fishery"].isin(WITHOUT_EFFORT),
        f_2000=table["f_2000"].clip(lower=SMALLEST_F),
    )


def effort(fisheries):
    """It grows tenfold from a fishery's first year to the level that gives the F of 2000."""
    parts = []
    for row in fisheries[fisheries["has_effort"]].itertuples():
        years = YEARS[row.first_year <= YEARS]
        level = 10 ** np.interp(years, [row.first_year, 2000], [-1, 0]) * row.f_2000 / row.q
        parts.append(
            pd.DataFrame({"year": years, "fishery": row.fishery, "effort": level.round(4)})
        )
    return pd.concat(parts, ignore_index=True)


def true_values(model):
    """The published estimates, as ``model.simulate`` takes them."""
    q = published().set_index("fishery")["q"]
    groups = {name: members[0] for name, members in model.shared_q.items()}
    own = q.drop([name for members in model.shared_q.values() for name in members])
    values = {f"q[{name}]": value for name, value in own.items()}
    values |= {f"q[{name}]": q[member] for name, member in groups.items()}
    return values | {"movement": MOVEMENT, "overdispersion": OVERDISPERSION}


def tables():
    """Each file's table, by the end of its name."""
    fisheries, spec = published(), tomllib.loads(SPEC.read_text(encoding="utf-8"))
    made = {
        "fisheries": fisheries[["fishery", "region", "first_year"]],
        "effort": effort(fisheries),
    }
    none = {"release_year": 1965, "release_region": "NW", "year": 1965, "fishery": "Sport NW"}
    data = read_tags(
        HERE / "north_atlantic_tags.csv", pd.DataFrame([none | {"recovered": 0}]), **made
    )
    model = TagRecovery(data, priors=spec["priors"], **spec["options"])
    sd = np.where(fisheries["has_effort"], 0.4, 1.0)
    deviation = np.random.default_rng(1).normal(0, sd, (len(YEARS), len(sd)))
    # In 2000, each fishery has its published F.
    needed = np.log(fisheries["f_2000"] / fisheries["q"])
    deviation[YEARS == 2000] = np.where(fisheries["has_effort"], 0, needed)
    simulation = model.simulate(true_values(model) | {"effort_deviation": deviation}, seed=1)
    f = pd.DataFrame(simulation.truth["f"].round(5), pd.Index(YEARS, name="year"), data.regions)
    return made | {"recoveries": simulation.data.recoveries, "true_f": f.reset_index()}


if __name__ == "__main__":
    for name, table in tables().items():
        table.to_csv(HERE / f"north_atlantic_tags_simulated_{name}.csv", index=False)
