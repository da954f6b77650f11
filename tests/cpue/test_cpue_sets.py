"""Reading sets, choosing among them, and refusing those that cannot give an index."""

import numpy as np
import pandas as pd
import pytest

from bayes_shark import CpueStandardization, InputError, Normal
from bayes_shark.inputs.sets import Sets, read_sets

CSV = """\
Year;Station;Hooks;Soak (h);Blue shark;Trip
2001;10;500;2,5;3;123456789012345678
2001;11;400;2;0;123456789012345679
2002;10D;500;NA;1;123456789012345679
2002;11;0;3;2;123456789012345678
2002;10;300;4;5;123456789012345678
;10;300;4;5;123456789012345678
"""
OPTIONS = {"catch": "blue_shark", "effort": ["hooks", "soak"]}


@pytest.fixture
def sets(tmp_path):
    (path := tmp_path / "sets.csv").write_text(CSV)
    return read_sets(path)


def test_sets_survive_their_tables(sets):
    again = Sets.from_tables(sets.to_tables())
    assert again == sets
    assert again.to_frame().index.tolist() == [2, 3, 4, 5, 6, 7]
    assert again.to_frame()["Trip"].nunique() == 2
    assert all(kind.kind in "if" for kind in sets.to_tables()["sets"].dtypes)


def test_incomplete_sets_are_refused_by_line(sets):
    with pytest.raises(InputError, match="drop_incomplete") as caught:
        CpueStandardization(sets, **OPTIONS)
    places = [fault.split("sets.csv, ")[1].partition(":")[0] for fault in caught.value.faults]
    assert places == [
        "line 7, column 'year'",
        "line 4, column 'Soak (h)'",
        "line 5, column 'Hooks'",
    ]


@pytest.mark.parametrize("effort", [["hooks", "soak"], "hooks * soak", "Hooks × `Soak (h)`"])
def test_dropped_sets_are_counted_and_effort_is_a_product(sets, effort):
    model = CpueStandardization(sets, catch="blue_shark", effort=effort, drop_incomplete=True)
    assert model._layout.effort.tolist() == [1250, 800, 1200]
    assert "3 sets used, 3 dropped (year is missing: 1; Soak (h) is missing: 1; Hooks" in repr(
        model
    )


def test_a_column_of_mostly_numbers_is_not_silently_a_factor(sets):
    options = OPTIONS | {"effort": "soak", "drop_incomplete": True}
    with pytest.raises(InputError, match=r"(?s)line 4.*'10D'.*factor\(Station\)"):
        CpueStandardization(sets, formula="year + station", **options)
    model = CpueStandardization(sets, formula="year + factor(station)", **options)
    assert "effect" in model.priors_in_force


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("catch", -1, "row 7, column 'catch': '-1' is negative"),
        ("catch", 1.5, "row 7, column 'catch': '1.5' is not a count"),
        ("effort", -5, "row 7, column 'effort': '-5' is negative"),
        ("depth", 0, r"row 7, column 'depth': '0' leaves log\(depth\) undefined"),
    ],
)
def test_wrong_values_are_never_dropped(make, simulated, column, value, message):
    frame = simulated.astype({column: float})
    frame.loc[7, column] = value
    with pytest.raises(InputError, match=message):
        make("year + log(depth)", frame, drop_incomplete=True)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("year + dept", {"catch": "cach", "effort": "efort"}, "3 faults"),
        ("year", {"family": "tweedie"}, "delta_gamma"),
        ("year", {"presence_formula": "year"}, "for the delta families"),
        ("year + area", {"area_weights": {"North": 1}}, "only where year interacts"),
        ("year * area", {"area_weights": {"Nort": 1}}, "Did you mean 'North'"),
        ("year * area", {"area_weights": {"North": 1}}, "no weight for 'South', 'West'"),
        ("year * area + (1 | year:vessel)", {"area_weights": {"North": 1}}, "Name the one"),
        ("year", {"priors": {"effect": Normal(mean=0, sd=1)}}, "no such terms"),
        ("year", {"reporting_filter": {"trip": "vessel", "minimum": 80}}, "minimum = 80"),
        ("year", {"reporting_filter": {"trip": "vessel", "minimum": 1}}, "lower the filter"),
    ],
)
def test_wrong_options(make, formula, options, message):
    with pytest.raises(InputError, match=message):
        make(formula, **options)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sag_ratio": "hbf"}, "is not between 0 and 1"),
        ({"hook_spacing": 500}, "well outside the profiles"),
        ({"temperature": ["t0"]}, "1 columns for 2 depths"),
        ({"by": "area"}, r"Add factor\(area\)"),
    ],
)
def test_wrong_habitat(make, habitat, changes, message):
    with pytest.raises(InputError, match=message):
        make(habitat=habitat | changes)


def test_no_catch_or_one_year_is_refused(make, simulated):
    with pytest.raises(InputError, match="zero in every set"):
        make(frame=simulated.assign(catch=0))
    with pytest.raises(InputError, match="two years or more"):
        make(frame=simulated.assign(year=2001))


def test_a_term_that_changes_only_between_years_is_refused(make, simulated):
    frame = simulated.assign(gear=np.where(simulated["year"] < 2004, "J", "circle"))
    with pytest.raises(InputError, match="effect of year from that of 'gear',"):
        make("year + area + gear", frame)
    frame.loc[0, "gear"] = "circle"
    assert make("year + area + gear", frame).formula


def test_a_fixed_interaction_needs_every_cell_that_has_weight(make, simulated):
    frame = simulated.query("not (year == 2003 and area == 'West')")
    with pytest.raises(InputError, match=r"no sets in '2003 West'.*\(1 \| year:area\)"):
        make("year * area", frame)
    weights = {"North": 1, "South": 1, "West": 0}
    assert "by area_weights" in repr(make("year * area", frame, area_weights=weights))
    assert "area (equal weights)" in repr(make("year + area + (1 | year:area)", frame))


def test_groups_within_a_year_are_not_strata(make, simulated):
    frame = simulated.assign(trip=np.arange(len(simulated)) // 10)
    assert make("year + (1 | year:trip)", frame)._layout.grid.strata == []


def test_numeric_codes_fitted_as_a_line_get_a_caution(make):
    assert "factor(vessel)" in make("year + vessel").cautions()[0]
    assert not make("year + center(vessel) + hbf").cautions()


def test_reporting_filter_keeps_trips_at_or_above_the_rate(make):
    reported = {"a": [1, 1, 1, 1, 0], "b": [1, 1, 1, 0, 0], "c": [2, 2, 2, 2, 2]}
    rows = [(y, trip, n) for y in (2001, 2002) for trip, ns in reported.items() for n in ns]
    frame = pd.DataFrame(rows, columns=["year", "trip", "sharks"]).assign(effort=100.0, catch=1)
    frame.loc[8:9, "effort"] = np.nan  # The zeros of trip b count, though they cannot be used.
    rule = {"trip": ["year", "trip"], "catch": "sharks"}
    chosen = make(frame=frame, reporting_filter=rule, drop_incomplete=True)._layout.selection
    assert chosen.rows.tolist() == frame.index[frame["trip"] != "b"].tolist()
    assert chosen.dropped == {"effort is missing": 2, "trip below the reporting rate": 8}


def test_levels_that_differ_only_in_case_get_a_caution(make, simulated):
    frame = simulated.copy()
    frame.loc[0, "area"] = "north"
    assert "'North', 'north'" in make("year + area", frame).cautions()[0]


def test_none_is_a_level_among_names(make, simulated):
    sticks = np.resize(["none", "few", "many", "NA"], len(simulated))
    model = make("year + sticks", simulated.assign(sticks=sticks), drop_incomplete=True)
    assert "270 sets used, 90 dropped" in repr(model)


def test_a_categorical_column_of_numbers_is_a_factor(make, simulated):
    model = make("year + hbf", simulated.astype({"hbf": "category"}))
    assert model.data.to_frame()["hbf"].cat.categories.tolist() == list(map(str, range(4, 12)))
    assert len(model.simulate(seed=1).truth["effect"]) == 7


def test_a_formula_may_call_the_year_as_the_file_does(make, simulated):
    model = make("Año + area", simulated.rename(columns={"year": "Año"}))
    assert list(map(str, model._layout.terms)) == ["year", "area"]


def test_the_catch_is_not_effort(make):
    with pytest.raises(InputError, match="'catch' is not effort"):
        make(effort="catch", drop_incomplete=True)


def test_a_blank_catch_counts_against_the_reporting_rate(make, simulated):
    frame = simulated.assign(trip=simulated.index // 10, catch=1.0)
    frame.loc[:8, "catch"] = np.nan
    model = make(frame=frame, drop_incomplete=True, reporting_filter={"trip": "trip"})
    assert model._layout.selection.rows.tolist() == list(range(10, len(frame)))


def test_doubtful_records_are_pointed_out(make, simulated):
    frame = simulated.assign(stat_area=simulated["hbf"], trip=simulated.index % 6)
    frame.loc[:2, "depth"], frame.loc[3, "t0"] = -999, 99.9
    rule = {"trip": "trip", "minimum": 0}
    model = make("year + stat_area + depth + t0", frame, reporting_filter=rule)
    starts = ["stat_area holds numbers", "depth is -999 in 3", "t0 is 99.9 in 1", "6 of the rep"]
    assert all(map(str.startswith, model.cautions(), starts))
    assert len(model.cautions()) == len(starts)
    rule |= {"trip": ["year", "trip"]}
    assert not make("year + t300 + hbf", frame, reporting_filter=rule).cautions()
