import numpy as np
import pandas as pd
import pytest

import bayes_shark as bs
from bayes_shark.cli import execute
from bayes_shark.studies import jobs

pytestmark = pytest.mark.slow

QUIET = {"workers": 1, "progress": False}
FAST = bs.LogNormal(median=0.5, sigma=0.2)
DOOMED = {"process_error": False, "priors": {"K": bs.Uniform(lower=1, upper=9)}}
SPEC = """model = "surplus_production"
[data]
catch = "catch.csv"
index = "index.csv"
[options]
process_error = false
"""


@pytest.fixture(scope="module")
def rigid(small_model):
    return small_model.replace(process_error=False)


@pytest.fixture(scope="module")
def result(rigid):
    scenarios = {"doomed": DOOMED, "no early": rigid.without_index("early")}
    grid = {"shape": ["schaefer", "fox"], "r": {"usual": {}, "fast": {"priors": {"r": FAST}}}}
    with pytest.warns(bs.AssessmentWarning, match="1 of 7 runs failed.*doomed"):
        return bs.Study(rigid, scenarios=scenarios, grid=grid).run(**QUIET)


@pytest.fixture
def fitted(monkeypatch):
    """The keys of the jobs that are executed in this process."""
    from bayes_shark.studies import workers

    keys = []
    monkeypatch.setattr(workers, "execute", lambda job: keys.append(job.key) or jobs.execute(job))
    return keys


def test_each_row_is_the_fit_that_it_names(result, rigid):
    name = "shape = fox, r = fast"
    row = result.runs.loc[name]
    direct = rigid.replace(shape="fox", priors={"r": FAST}).fit(seed=row["seed"], progress=False)
    assert (row["shape"], row["r"], row["converged"]) == ("fox", "fast", True)
    assert result.medians().loc[name, "msy"] == direct.summary().loc["msy", "median"]
    assert result.fit(name).model == direct.model
    assert result.runs.loc["base", "seed"] == 1
    assert result.medians().loc["base"].equals(result.medians().loc["shape = schaefer, r = usual"])


def test_a_failed_run_is_listed_and_compared_with_nothing(result, tmp_path):
    row = result.table.query("scenario == 'doomed'").iloc[0]
    assert not row["converged"]
    assert "No starting values" in row["problem"]
    assert "doomed" not in set(result.tables()["tornado"]["factor"])
    with pytest.raises(bs.InputError, match="has no fit"):
        result.fit("doomed")
    assert "No starting values" in result.report(tmp_path / "study.html").read_text(
        encoding="utf-8"
    )


def test_tornado_and_kobe_shares_by_hand(result):
    cells = [f"shape = fox, r = {level}" for level in ("usual", "fast")]
    tables, medians = result.tables(), result.medians()["b_bmsy"]
    tornado = tables["tornado"].set_index(["factor", "level", "quantity"])
    assert tornado.loc[("shape", "fox", "b_bmsy"), "median"] == pytest.approx(medians[cells].mean())
    assert list(tornado.loc[("no early", "", "b_bmsy")]) == list(medians[["no early", "base"]])
    green = np.mean([result.fit(name).status()["green"].iloc[-1] for name in cells])
    row = tables["kobe_by_axis"].set_index(["factor", "level"]).loc[("shape", "fox")]
    assert (row["runs"], row["green"]) == (2, pytest.approx(green))


def test_a_rerun_fits_only_what_changed(rigid, tmp_path, fitted):
    fox, fast = {"shape": "fox"}, {"priors": {"r": FAST}}
    first = bs.Study(rigid, scenarios={"a": fox, "b": fast}).run(tmp_path, **QUIET)
    assert len(fitted) == 3
    again = bs.Study(rigid, scenarios={"b": fast, "renamed": fox}).run(tmp_path, **QUIET)
    assert len(fitted) == 3
    assert list(again.medians().loc["renamed"]) == list(first.medians().loc["a"])

    stock = rigid.stock.with_index_values(rigid.stock.index["value"] * np.linspace(1, 1.001, 45))
    (tmp_path / "runs" / f"{fitted[1]}.nc").write_bytes(b"cut short")
    bs.Study(rigid, scenarios={"a": fox, "c": {"data": stock}}).run(tmp_path, **QUIET)
    assert len(fitted) == 5
    assert fitted[3] == fitted[1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"scenarios": {"a": {"shap": "fox"}}}, "run 'a': unknown key 'shap'.*'shape'"),
        ({"scenarios": {"a": {"priors": {"rr": 1}}}}, "run 'a': unknown prior"),
        ({"scenarios": {"a": {"remove": "priors.K"}}}, "remove 'priors.K'"),
        ({"scenarios": {"base": {"shape": "fox"}}}, "name of its own"),
        ({"grid": {"shape": "fox"}}, "give a list"),
        ({"grid": {"shape": ["fox", "fox"]}}, "twice"),
        ({"grid": {"shape": []}}, "no levels"),
        ({"grid": {"catch_cv": [0, -1]}}, "run 'catch_cv = -1'"),
        ({"grid": {f"priors.{k}": range(1, 200) for k in "Kr"}}, "39,602 runs.*limit is 5,000"),
    ],
)
def test_a_bad_design_is_refused_before_any_run(rigid, arguments, words):
    with pytest.raises(bs.InputError, match=words):
        bs.Study(rigid, **arguments)


@pytest.fixture
def folder(tmp_path, small_stock, monkeypatch):
    (tmp_path / "stock").mkdir()
    small_stock.catch.to_csv(tmp_path / "stock" / "catch.csv", index=False)
    small_stock.index.to_csv(tmp_path / "stock" / "index.csv", index=False)
    (tmp_path / "stock" / "base.toml").write_text(SPEC)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.filterwarnings("ignore:1 of 3 runs")
def test_a_study_from_a_spec(folder, capsys):
    (folder / "s.toml").write_text(
        'base = "stock/base.toml"\n'
        '[[scenario]]\nname = "=long only"\ndata.indices = ["long"]\n'
        '[[scenario]]\nname = "doomed"\npriors.K = { dist = "uniform", lower = 1, upper = 9 }\n'
        "[ensemble]\n[projection]\nyears = 3\ncatch = [50]\n"
    )
    assert execute(["run", "s.toml", "--workers", "1"]) == 3
    said = capsys.readouterr()
    assert "A study of 3 runs" in said.err
    assert "2 of 3 runs converged" in said.out
    out = folder / "s-results"
    assert list(pd.read_csv(out / "scenarios.csv")["scenario"].unique()) == [
        *("base", "'=long only", "doomed")
    ]
    assert list(pd.read_csv(out / "ensemble_members.csv")["weight"]) == [0.5, 0.5, 0]
    assert len(pd.read_csv(out / "ensemble_kobe_matrix.csv")) == 6
    page = (out / "report.html").read_text(encoding="utf-8")
    assert all(f"<h2>{title}<" in page for title in ("Scenarios", "Ensemble projections"))
    assert execute(["report", str(out / "fit.nc"), "--out", "again.html"]) == 3
    assert (folder / "again.html").read_text(encoding="utf-8") == page

    fit = bs.load_fit(out / "fit.nc")
    fit.project(4, interim_catch=[900])
    assert fit.analyses["ensemble"].sections()[1].blocks[1].startswith("Policies start in 2021")
    (folder / "s.toml").write_text(
        'title = "Reworded"\n' + (folder / "s.toml").read_text(encoding="utf-8")
    )
    assert bs.load_spec("s.toml").study().run(out, **QUIET).fit().model.title == "Reworded"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[scenario]\nname = "a"', "double brackets"),
        ('[[scenario]]\nname = "a"', "changes nothing"),
        ('[[scenario]]\nname = "a"\ndata.index = "absent.csv"', "run 'a'.*absent.csv"),
        ("[ensemble]", "needs a"),
        ('[grid]\nshape = ["fox"]\n[ensemble]\nweights = { shape = { fx = 1 } }', "each of fox"),
        ('[grid]\ndata.indices = [["long"]]\n[ensemble]\nweights = "stacking"', "same data"),
    ],
)
def test_validate_finds_a_studys_faults(folder, text, words):
    (folder / "s.toml").write_text(f'base = "stock/base.toml"\n{text}\n')
    with pytest.raises(bs.InputError, match=words):
        bs.load_spec("s.toml")


def test_table_a1_of_kai_and_fujinami():
    result = bs.load_spec("north-pacific-steepness-grid").study().run(**QUIET)
    means = result.table.query("quantity == 'steepness' and scenario != 'base'")["mean"]
    checked = [0.671, 0.512, 0.662, 0.499, 0.628, 0.463]
    np.testing.assert_allclose(means[:6], checked, atol=0.006)
    pooled = result.ensemble().summary().loc["steepness", "mean"]
    assert pooled == pytest.approx(means.mean(), abs=0.003)


@pytest.mark.parametrize(
    ("name", "runs"),
    [("north-pacific-2009-sensitivity", 5), ("north-atlantic-tags-sensitivity", 13)],
)
def test_bundled_studies_have_the_papers_cases(name, runs):
    study = bs.load_spec(name).study()
    assert len(study) == runs
    assert len(set(study._digests.values())) == runs - bool(study._axes)


def test_two_axes_cannot_set_the_same_thing(rigid):
    with pytest.raises(bs.InputError, match=r"'priors\.r' and 'growth' both set priors\.r"):
        bs.Study(rigid, grid={"priors.r": [0.1, 0.2], "growth": {"fast": {"priors": {"r": 0.4}}}})
    with pytest.raises(bs.InputError, match=r"both set options\.index_timing"):
        bs.Study(rigid, grid={"index_timing": [0, 1], "options.index_timing.long": [0.5]})


def test_a_scenario_changes_just_what_it_names(rigid):
    model = rigid.replace(min_se=0.2, priors={"extra_sd[long]": 0.1})
    scenarios = {"one": {"min_se": {"long": 0.3}}, "all": {"priors": {"extra_sd": 0.5}}}
    study = bs.Study(model, scenarios=scenarios)
    one, every = map(study._model_of, study._runs[1:])
    assert one.min_se == {"early": 0.2, "long": 0.3, "late": 0.2}
    assert every.priors_in_force["extra_sd"] == bs.Fixed(0.5)
    with pytest.warns(bs.AssessmentWarning, match="same as the base"):
        bs.Study(model, scenarios={"nothing": {"shape": "schaefer"}})


def test_runs_that_end_in_different_years_are_flagged(rigid):
    with pytest.warns(bs.AssessmentWarning, match=r"different years \(2015, 2020\)"):
        result = bs.Study(rigid, scenarios={"short": rigid.through(2015)}).run(**QUIET)
    assert list(result.runs["last_year"]) == [2020, 2015]


def test_a_whole_life_history_takes_nothing_from_the_bases():
    knife = bs.LifeHistory(
        longevity=20, maturity_age=6, mortality=0.2, litter_size=10, breeding_cycle=2
    )
    study = bs.Study(
        bs.Demography(life_history=knife.replace(maturity_slope=0.4)),
        scenarios={"knife": {"life_history": knife}},
    )
    assert study._model_of(study._runs[1]).life_history == knife
