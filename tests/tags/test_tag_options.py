import runpy

import numpy as np
import pandas as pd
import pytest

from bayes_shark.bundled import ROOT
from bayes_shark.errors import InputError
from bayes_shark.inputs.tags import read_tags
from bayes_shark.models.tag_recovery.model import TagRecovery
from bayes_shark.priors import Fixed
from bayes_shark.spec import load_spec


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"neighbours": {"A": ["B"], "B": ["A"]}}, "neighbours leaves out 'C'"),
        ({"neighbours": {"A": ["D"], "B": [], "C": []}}, "unknown region 'D'"),
        ({"movement_weights": {"A": {"C": 2}}}, "'C' is not a neighbour of 'A'"),
        ({"shared_q": {"x": ["longlines"]}}, "Did you mean 'longline'"),
        ({"shared_q": {"x": ["sport", "longline"]}}, "with effort and without"),
        ({"shared_q": {"x": ["sport"], "y": ["sport"]}}, "listed more than once"),
        ({"shared_q": {"trawl": ["sport"]}}, "also names a fishery"),
        ({"reporting_changes": [2000]}, "cannot start in 2000"),
        ({"reporting_changes": {"fleets": [2003]}}, "Did you mean 'fleet'"),
        ({"priors": {"reporting_rate[fleet]": 0.5}}, r"reporting_rate\[fleet 2000-2003\]"),
        ({"priors": {"reporting_rate": 0}}, "no tag could be recovered"),
        ({"priors": {"reporting_rate": 50}}, "between 0 and 1"),
        ({"priors": {"overdispersion": 0.5}}, "above 1"),
        ({"priors": {"overdispersion": 2}, "family": "poisson"}, "no overdispersion"),
        ({"release_timing": 1}, "release_timing"),
        ({"mixing_years": 3, "max_years_at_liberty": 2}, "No recovery could be fitted"),
        ({"mixing_years": 1, "totals": True}, "Totals do not say how long"),
    ],
)
def test_contradictory_options_are_refused(study, options, message):
    with pytest.raises(InputError, match=message):
        study(**options)


def test_a_recovery_in_an_unreachable_region_is_refused(tmp_path):
    path = tmp_path / "recoveries.csv"
    path.write_text(
        "release_year,release_region,year,region,recovered\n2000,A,2000,B,1\n2000,A,2001,C,1\n"
    )
    releases = pd.DataFrame({"year": [2000], "region": "A", "released": 10})
    data = read_tags(releases, path, regions=["A", "B", "C"])
    with pytest.raises(InputError, match=r"csv, line 2: .* cannot reach 'B' .* mixing_years = 1"):
        TagRecovery(data)
    chain = {"A": ["B"], "B": ["A", "C"], "C": ["B"]}
    with pytest.raises(InputError, match=r"line 3: .* cannot reach 'C' by 2001.* neighbours"):
        TagRecovery(data, mixing_years=1, neighbours=chain)
    assert TagRecovery(data, mixing_years=1)._layout.fitted["region"].tolist() == ["C"]


def test_assumed_full_reporting_is_a_caution(study):
    assert "every recaptured tag" in study().cautions()[0]
    assert not study(priors={"reporting_rate": 1.0}).cautions()


def test_exact_effort_has_no_deviations(study):
    varied = study(priors={"effort_sd[longline]": 0}).build().coords["fishing"]
    assert len(varied) == len(study().data.effort) - 7
    assert "2000, longline" not in varied
    assert "scaled_deviation" not in study(priors={"effort_sd": 0}).build().named_vars


def test_the_bundled_totals_are_table_c1():
    model = load_spec("north-atlantic-tags").model()
    assert model.data.releases["released"].sum() == 95_301
    totals = model.data.recoveries.groupby("region")["recovered"].sum()
    assert totals.to_dict() == {"NW": 5110, "SW": 250, "NE": 356, "SE": 143}
    table = pd.read_csv(ROOT / "data" / "north_atlantic_tag_fisheries.csv")
    assert table["recovered"].sum() == 5857
    for region, count in table.groupby("region")["recovered"].sum().items():
        assert sum(group.get(region, 0) for group in model.reporting_groups.values()) == count


@pytest.mark.parametrize("name", ["north-atlantic-tags", "north-atlantic-tags-simulated"])
def test_a_case_of_table_4_4_is_a_change_of_priors(name):
    changes = {"shedding": 0, "reporting_rate[NW sport]": 0.5, "reporting_rate[Spain]": 1}
    changes |= {"reporting_rate[Japan]": 0.5, "reporting_rate[Venezuela]": 0.5}
    in_force = load_spec(name).model().replace(priors=changes).priors_in_force
    assert all(in_force[key] == Fixed(value) for key, value in changes.items())


def test_the_simulated_files_have_the_thesis_size_and_come_from_their_script():
    model = load_spec("north-atlantic-tags-simulated").model()
    assert "SIMULATED" in model.title
    assert (len(model.data.fisheries), len(model.data.effort)) == (23, 599)
    coords = model.build().coords
    sampled = len(coords["fishing"]) + len(coords["move"])
    assert sampled + sum(item.free.sum() for item in model._parameters) == 630
    made = runpy.run_path(str(ROOT / "data" / "simulate_north_atlantic_tags.py"))["tables"]()
    for name, table in made.items():
        stored = pd.read_csv(ROOT / "data" / f"north_atlantic_tags_simulated_{name}.csv")
        pd.testing.assert_frame_equal(stored, table, check_dtype=False)
    in_2000 = made["true_f"].set_index("year").loc[2000]
    np.testing.assert_allclose(in_2000, [0.100, 0.032, 0.204, 0.182], atol=0.0015)
