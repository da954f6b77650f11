"""Options, priors and their errors. Nothing here is compiled."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import bayes_shark as bs
from bayes_shark.biology import selectivity
from bayes_shark.inputs.stock import Stock
from tests.age_structured.cases import FEMALE, SELECTIVITY, full, simple


def curves(**changes):
    return {"selectivity": {k: v for k, v in (SELECTIVITY | changes).items() if v is not None}}


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (
            {"plus_age": None, "litter_size": None},
            r"(?s)plus_age is missing.*litter_size is missing",
        ),
        ({"plus_age": 9}, "female.mortality has 9 values. Give 10"),
        ({"female": FEMALE | {"wieght": 1}}, "Did you mean 'weight'"),
        (
            {
                "female": FEMALE
                | {"growth": {"k": 0.2, "linf": 200, "cv_young": 0.1, "cv_old": 0.1}}
            },
            "give linf and t0",
        ),
        ({"female": FEMALE | {"weight": {"a": 0.005, "b": 3.1}}}, "Give a and b for kg"),
        ({"maturity": [1.0] * 9, "litter_size": 20}, "age 0 cannot pup"),
        ({"maturity": {"length50": 1700, "slope": 0.1}}, "No age has any pups"),
        ({"recruitment": "low_fecundity", "litter_size": 1}, "needs more than 1"),
        ({"male": None}, "are by sex"),
        (
            {"length_bins": {"first": 30, "last": 320, "width": 29}},
            "edges that the population lacks",
        ),
        ({"length_bins": [0.5, 1, 2, 3]}, "cover the fish"),
        ({"deviations": (1990, 2015)}, "from 1994"),
        ({"msy_years": (1980, 1990)}, "with catch between"),
        ({"catch_in_numbers": ["gilnet"]}, "Did you mean 'gillnet'"),
        ({"initial_f": {"longline": 0.1}}, "both initial_catch and initial_f"),
        ({"index_unit": None}, "Give index_unit"),
        ({"low_fecundity_msy": "stock_synthesis"}, "needs recruitment"),
        (curves(trawl=None), "selectivity is missing for 'trawl'"),
        (curves(trawl="longlin"), "Did you mean 'longline'"),
        (curves(bycatch="logbook"), "mirror in a circle"),
        (curves(trawl={"curve": "logistic", "peak": 3}), "a logistic curve has no peak"),
        (curves(trawl={"curve": "given", "values": [1, 1]}), "Give 30, one for each"),
        (curves(trawl={"curve": "logistic", "inflection": 1500, "width": 9}), "selects nothing"),
        (curves(trawl={"curve": "double_normal", "start": -999}), "Leave start out"),
        ({"maturity": {"length50": 1700, "slope": 0.01}}, "oldest females are mature"),
        ({"female": FEMALE | {"growth": FEMALE["growth"] | {"age1": 12}}}, "not below plus_age"),
        ({"msy_years": (2010, 2030)}, "the data end in 2015"),
        ({"initial_f": None, "priors": {"initial_f": 0.1}}, "the option initial_f too"),
        ({"priors": {"theta": 2}}, "dirichlet_multinomial"),
        ({"priors": {"s_frac": 0.3}}, "unknown prior for this model"),
        ({"priors": {"steepness": bs.Uniform(lower=0, upper=1)}}, "lower=0.2"),
        ({"priors": {"selectivity[sport, width]": bs.Normal(mean=1, sd=1)}}, "not above 0"),
    ],
)
def test_a_bad_option_is_explained(changes, said):
    with pytest.raises(bs.InputError, match=said):
        full(**changes)


def test_data_that_the_model_cannot_use_are_refused():
    data = simple().data
    with pytest.raises(bs.InputError, match="Give weights in tonnes"):
        simple(data=Stock(data.catch, data.index, unit="kg"))
    with pytest.raises(bs.InputError, match="unknown in 1980-1990"):
        simple(data=Stock(data.catch, data.index, first_year=1980))


def test_selectivity_with_nothing_to_estimate_it_from_is_cautioned():
    model = simple(selectivity={"longline": {"curve": "logistic", "width": 30}, "cpue": "longline"})
    assert "estimated without lengths" in model.cautions()[0]
    prior = {"selectivity[longline, inflection]": bs.Normal(mean=130, sd=10)}
    assert not model.replace(priors=prior).cautions()


def test_a_catch_in_fish_rather_than_thousands_is_cautioned():
    assert not full().cautions()[1:]
    data = full().data
    catch = data.catch.assign(
        value=lambda t: t["value"] * np.where(t["fleet"] == "gillnet", 1000, 1)
    )
    assert "thousands of fish" in full(data=data._with(catch=catch)).cautions()[-1]


def test_sample_sizes_follow_the_paper():
    samples = full(length_total=1000, length_weight=0.2)._setup.samples
    expected = 0.2 * 1000 * samples["sample_size"] / samples["sample_size"].sum()
    np.testing.assert_allclose(samples["size"], expected)


def test_a_peel_keeps_its_priors_and_weights():
    model = full(
        length_total=100,
        length_likelihood="dirichlet_multinomial",
        msy_years=(2012, 2014),
        priors={"theta[survey]": 2},
    )
    peel = model.through(2010)
    assert (peel.deviations, peel.msy_years) == ((1997, 2010), (2008, 2010))
    assert peel.priors_in_force["R0"] == model.priors_in_force["R0"]
    kept = model._setup.samples.query("year <= 2010")
    np.testing.assert_allclose(peel._setup.samples["size"], kept["size"])
    assert peel.data.indices == ("survey", "logbook")


def test_a_peel_keeps_msy_years_that_it_does_not_reach():
    assert full(msy_years=(2001, 2003)).through(2010).msy_years == (2001, 2003)
    assert full(msy_years=(2001, 2015)).through(2010).msy_years == (2001, 2010)


def test_a_peel_may_lose_every_length():
    model = full(length_likelihood="dirichlet_multinomial", priors={"theta": 2})
    assert "theta" in model.through(2003).priors
    assert "theta" not in model.through(2002).priors


def test_a_surveys_lengths_keep_their_timing_without_its_index():
    for model in (full().without_index("survey"), full(index_timing=0.2).without_index("survey")):
        assert model._setup.samples.query("fleet == 'survey'")["timing"].tolist() == [0.2]


def test_decimal_times_are_each_observations_timing_and_their_mean_is_that_of_its_lengths():
    data = full().data
    times = data.index["index"].eq("survey").map({True: 0.1}) + (data.index["year"] - 2001) / 20
    model = full(data=data._with(index=data.index.assign(timing=times)), index_timing=None)
    layout = model._setup.layout
    np.testing.assert_allclose(layout.occasion_timing[layout.index_occasion], times.fillna(0.5))
    assert model._setup.samples.query("fleet == 'survey'")["timing"].item() == pytest.approx(0.45)
    assert model.shown_options()["index_timing"] == {
        "survey": "as read",
        "logbook": 0.5,
        "sport": 0.5,
    }


def test_options_on_lengths_without_lengths_are_cautioned():
    assert "'length_weight' has no effect" in simple(length_weight=0.2).cautions()[0]


def test_a_uniform_prior_on_several_catchabilities_is_cautioned():
    assert "uniform prior on q" in full(priors={"q": bs.Uniform(lower=0, upper=1)}).cautions()[0]


def test_results_are_in_tonnes_even_if_all_catch_is_in_numbers():
    model = simple(catch_in_numbers=["longline"])
    assert (model.data.unit, model.stock.unit) == ("", "t")


def test_a_simulation_refuses_a_parameter_of_the_other_curve():
    with pytest.raises(bs.InputError, match="s_frac is not a parameter"):
        simple().simulate({"s_frac": 0.3})


def test_a_second_age_of_999_makes_the_second_length_the_asymptote():
    shared = {"k": 0.2, "length1": 50, "cv_young": 0.2, "cv_old": 0.05}
    ours, theirs = (
        simple(female=FEMALE | {"growth": shared | more})._setup.life.length_key(0.5)
        for more in ({"linf": 270}, {"age2": 999, "length2": 270})
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-12)


def test_the_length_key_is_a_binned_normal():
    life = simple(length_bins={"first": 100, "last": 300, "width": 5})._setup.life
    mean = 270 * (1 - np.exp(-0.2 * (2.5 + 1.1)))
    birth = 270 * (1 - np.exp(-0.2 * 1.1))
    cv = 0.15 - 0.06 * (mean - birth) / (270 - birth)
    below = stats.norm.cdf(np.arange(105, 301, 5), mean, cv * mean)
    np.testing.assert_allclose(life.length_key(0.5)[2], np.diff([0, *below, 1]), atol=1e-14)


def test_selectivity_curves_by_hand():
    x = np.arange(0.0, 301, 5)
    assert selectivity.logistic(np.array([100.0, 130]), 100, 30) == pytest.approx([0.5, 0.95])
    dome = selectivity.double_normal(x, 100, -30, np.log(900), np.log(2500), scale=0.5)
    assert dome[[14, 20, 21, 31]] == pytest.approx(0.5 * np.exp([-1, 0, 0, -1]), rel=1e-6)
    ends = selectivity.double_normal(x, 100, 0, 9, 9, start=0, end=np.log(3))
    assert ends[[0, 30, -1]] == pytest.approx([0.5, 1, 0.75], rel=1e-6)
    twin = selectivity.double_logistic(x, 100, 1, 200, 1)
    assert twin[[20, 30, 40]] == pytest.approx([0.5, 1, 0.5], rel=1e-5)


def test_the_bundled_biology_gives_the_published_pups_per_recruit():
    setup = bs.load_spec("north-pacific-age-structured").model()._setup
    assert np.exp(9.6547) * setup.unfished @ setup.life.fecundity == pytest.approx(
        243_875, rel=1e-4
    )


def test_the_bundled_options_serve_any_choice_of_indices(tmp_path):
    path = bs.load_spec("north-pacific-age-structured").path
    text = path.read_text(encoding="utf-8").replace(
        "../data", (path.parent.parent / "data").as_posix()
    )
    (copy := tmp_path / "spec.toml").write_text(
        text.replace('"JPN_EARLY", "JPN_LATE"', '"HW_DP"'), encoding="utf-8"
    )
    assert bs.load_spec(copy).model().data.indices == ("HW_DP",)


def test_validating_loads_no_compiler():
    code = (
        "import sys, bayes_shark as bs; bs.load_spec('north-pacific-age-structured');"
        "assert not {'numba', 'pymc', 'pytensor', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
