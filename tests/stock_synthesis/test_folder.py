"""Reading a whole folder, on an invented one."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import bayes_shark as bs
from bayes_shark.peers.folders import convert
from bayes_shark.priors import as_prior
from tests.stock_synthesis.made_up import FILES, folder

BLOCKED_M = [
    ("3 2 0 0 0 0 0 0 0 # M", "3 2 0 0 0 0 0 1 0 # M"),
    ("# female share", "\n-1 1 0.1 0 0.2 6 3"),
]


@pytest.fixture
def load(tmp_path):
    return lambda *changes, **how: bs.load_stock_synthesis(folder(tmp_path, *changes), **how)


def test_priors_bounds_weights_and_the_unit_of_f_carry_over(load):
    model = load()
    priors = model.priors_in_force
    assert priors["M"].parameters == pytest.approx((-1.9, 0.3))
    assert (priors["M"].dist, priors["M"].support) == ("lognormal", (0.05, 0.4))
    assert (priors["R0"].dist, priors["R0"].support) == (
        "loguniform",
        pytest.approx(np.exp([2, 9])),
    )
    assert priors["steepness"] == bs.Beta(mean=0.5, sd=0.1, lower=0.2, upper=1)
    assert priors["selectivity[Longline, inflection]"] == bs.Normal(
        mean=120, sd=30, lower=50, upper=250
    )
    assert priors["selectivity[Longline, width]"] == bs.Beta(
        alpha=1.05, beta=1.05, lower=5, upper=100
    )
    assert (priors["sigma_r"], priors["q"]) == (bs.Fixed(0.3), bs.LogUniform())
    assert model.data.index["se"].tolist() == [0.3] * 10
    assert model._setup.samples["size"].tolist() == [15, 15]
    assert (model.f_measure, model.f_ages, model.msy_years) == (
        "harvest_weight",
        (1, 20),
        (2006, 2008),
    )
    assert (model.deviations, model.deviations_sum_to_zero) == ((2000, 2009), (2000, 2007))
    assert (model.female_share, model.starting_values["R0"]) == (1, pytest.approx(np.exp(4.5)))
    assert "and ratios: R0; extra_sd[Survey]." in model.notes


def test_the_bias_ramp_serves_the_mode_alone(load):
    posterior, mode = load(), load(for_mode=True)
    assert (posterior.bias_adjustment, posterior.bias_ramp) == (1, None)
    assert "ramp of the bias adjustment is not used" in posterior.notes
    ramp = mode.bias_adjustment * mode._setup.form.bias_ramp
    np.testing.assert_allclose(ramp, [0.6 * 5 / 7, 0.6 * 6 / 7, *[0.6] * 5, 0.4, 0.2, 0])


def test_with_no_advanced_options_the_ramp_falls_over_the_late_years(load):
    mode = load(("1 0 -4 0 1 1995 2002 2006 2009 0.6 0 -5 5 0", "0"), for_mode=True)
    assert (mode.bias_adjustment, mode.bias_ramp) == (1, (1000, 1980, 2007, 2010))


def test_a_prior_on_the_log_of_r0_stays_on_that_scale(load):
    prior = load(("2 9 4.5 0 0 0 1", "2 9 4.5 1.5 0.1 3 1")).priors["R0"]
    logged = stats.lognorm(0.1, scale=np.exp(1.5))
    assert prior.quantile(0.3) == pytest.approx(np.exp(logged.ppf(0.3)))
    assert prior.logpdf(90) == pytest.approx(logged.logpdf(np.log(90)) - np.log(90))
    assert as_prior(prior.to_dict()) == prior


def test_phases_and_lambdas_switch_things_off(load):
    model = load(
        ("10 # last", "2 # last"), ("-9999 0 0 0 0 # lambdas", "1 1 1 0 1 4 2 1 3 1 -9999 0 0 0 0")
    )
    assert (model.priors["steepness"], model.deviations, model.data.indices) == (
        bs.Fixed(0.5),
        False,
        (),
    )
    assert model.length_weight == {"Longline": 1.5}
    assert "lambda of 0: the index of Survey" in model.notes


def test_blocks_and_deviations_become_changes(load):
    walk = [("6 2 0 0 0 0 0 0 0 # inf", "6 2 0 3 2003 2005 4 0 0 # inf")]
    walk += [("# width", "\n0 9 2.5 0 0 0 -1\n-1 1 0 0 0 0 -1")]
    model = load(*BLOCKED_M, *walk)
    assert model.changes["M"].blocks == ((2005, 2009),)
    priors = model._priors_by_element()
    assert priors["change[M, 2005]"] == bs.Normal(mean=0, sd=0.2, lower=-1, upper=1)
    assert priors["change[Longline, inflection, 2004]"] == bs.Normal(mean=0, sd=2.5)
    assert model.changes["selectivity[Longline, inflection]"].cumulative


def test_all_that_is_not_modelled_is_named_in_one_message(load):
    with pytest.raises(bs.InputError) as error:
        load(
            ("0 1 1 # wtatage", "1 1 1 # wtatage"),
            ("3 0 0 # curve", "2 0 0 # curve"),
            ("180 0 0 0 -1", "180 0 0 0 2"),
            ("0.2 -2000 3 4 4", "0.2 2003 1 4"),
            ("0 0 0 0 10 0 0 0 #", "0 0 0 0 16 0 0 0 #"),
            ("# width", "\n" + "0 9 2 0 0 0 -1 0 0 0 0 0 0 0\n" * 2),
            ("0 # retrospective", "-2"),
            ("1 1 0 0\n2 1 0 0", "1 31 0 0\n2 1 0 0"),
        )
    named = ["line 1: this model has weights at age", "line 23: this model has the Ricker", "Pope"]
    named += ["line 16: this model has an estimate of half maturity", "ballpark", "last 2 years"]
    named += ["pattern 16 for the age selectivity of Longline", "index of kind 31"]
    assert [words for words in named if words not in str(error.value)] == []


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        (
            "200 350 280",
            "200 350 28O",
            "control.ss, line 10: '28O' stands where the parameter line",
        ),
        ("0 999\n", "", "control.ss ends before"),
        ("control.ss\n", "other.ss\n", "has no control file 'other.ss'"),
        ("1 # unit", "9 # unit", "Starter.ss, line 8: '9' stands where the unit of F"),
        ("-3 -1 0 0 0 0 1 1", "", "forecast.ss ends before the years of fleets"),
        ("0.5 0.1 2 3", "0.5 0.9 2 3", "line 25, the prior of steepness"),
        ("0 0 1 0 0 0 0 1 1 #", "1 0 1 0 0 0 0 1 1 #", "starts from the par file"),
        ("0 1 1 # wtatage", "0 2 1 # wtatage", "2 growth patterns"),
    ],
)
def test_a_fault_names_its_file_and_line(load, old, new, named):
    with pytest.raises(bs.InputError, match=named):
        load((old, new))


@pytest.mark.filterwarnings("ignore:This is the posterior's mode alone")
def test_estimates_come_from_a_par_file_that_suits_the_control_file(load, tmp_path):
    with pytest.raises(bs.InputError, match="has no estimates"):
        load(at_estimates=True)
    sections = {"MGparm": "0.2 60 280 0.12 0.12 0.1 5e-6 3.1 180 -0.1 4 0 1 0.5", "Q_parm": "0 0.1"}
    sections |= {"SRparm": "5 0.6 0.3 0 0", "recdev1": "0.1 -0.1 " * 4, "selparm": "125 45"}
    text = "".join(f"# {name}:\n{values}\n" for name, values in sections.items())
    (tmp_path / "ss.par").write_text(text)
    model = load(at_estimates=True)
    assert not any(item.free.any() for item in model._parameters)
    fit = model.fit(method="mode", progress=False)
    assert (fit.draws("R0")[0], fit.draws("M")[0]) == pytest.approx((np.exp(5), 0.2))
    residuals = np.log(model.data.index["value"] / fit.draws("index_fit")[0])
    assert residuals.mean() == pytest.approx(0, abs=1e-9)
    (tmp_path / "ss.par").write_text(text.replace("125 45", "125"))
    with pytest.raises(bs.InputError, match=r"1 values of selparm, where .*control.ss has 2"):
        load(at_estimates=True)


def test_a_converted_folder_is_the_same_model(load, tmp_path):
    model = load(*BLOCKED_M)
    assert bs.load_spec(convert(tmp_path, tmp_path / "spec")).model() == model
    assert bs.load_spec(tmp_path).model() == model


@pytest.mark.parametrize("rounds", [10, pytest.param(150, marks=pytest.mark.slow)])
def test_a_damaged_folder_is_read_or_refused_in_words(tmp_path, rounds):
    rng, refused = np.random.default_rng(rounds), 0
    junk = [
        "-9999",
        "-999",
        "999",
        "-1",
        "0",
        "1",
        "2",
        "3",
        "4",
        "5",
        "24",
        "0.5",
        "1e308",
        "x",
        "",
    ]
    for _ in range(rounds):
        name = rng.choice([*FILES], p=[0.15, 0.7, 0.1, 0.05])
        lines = [line.partition("#")[0].split() for line in FILES[name].splitlines()]
        line = lines[rng.integers(len(lines))]
        line[rng.integers(len(line))] = rng.choice(junk)
        (folder(tmp_path) / name).write_text("\n".join(map(" ".join, lines)))
        try:
            bs.load_stock_synthesis(tmp_path)
        except bs.InputError:
            refused += 1
    assert 0 < refused < rounds


@pytest.mark.slow
def test_validating_a_folder_loads_no_compiler(tmp_path):
    code = (
        f"import sys, bayes_shark as bs; bs.load_spec({str(folder(tmp_path))!r}).model();"
        "assert not {'numba', 'pymc', 'pytensor', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
