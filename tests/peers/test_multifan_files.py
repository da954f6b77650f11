"""What is read from a MULTIFAN-CL folder, what is refused, and the commands that take one."""

import io

import numpy as np
import pandas as pd
import pytest

import bayes_shark as bs
from bayes_shark.cli import execute
from bayes_shark.inference.evaluate import evaluate
from tests.peers.multifan_runs import SKIPJACK, SWORDFISH, Copy


@pytest.fixture
def swordfish(shared_data, tmp_path):
    return Copy(shared_data / SWORDFISH, tmp_path)


@pytest.fixture
def skipjack(shared_data, tmp_path):
    return Copy(shared_data / SKIPJACK, tmp_path)


@pytest.fixture(scope="module")
def loaded(shared_data):
    return bs.load_multifan(shared_data / SWORDFISH)


def test_the_data_are_those_of_the_file(loaded):
    data = loaded.data
    assert (len(data.regions), len(data.fleets), data.periods, loaded.ages) == (2, 16, 272, 20)
    assert data.areas.tolist() == [1, 2.53]
    assert np.flatnonzero(data.in_weight).tolist() == [4, 10]
    assert len(data.catch) == 2333
    first = data.catch.iloc[0]
    assert first[["year", "season", "catch", "effort"]].tolist() == [1952, 1, 26, 3664]


def test_what_they_estimated_is_free_and_the_rest_fixed(loaded):
    free = {item.name for item in loaded._parameters if item.free.any()}
    assert free >= {"R0", "q", "selectivity", "length_sd", "q_sine"}
    assert not free & {"M", "k", "steepness", "movement_rate"}
    assert not loaded.held
    assert "fish flag 14" in loaded.notes


def test_line_ends_and_the_case_of_names_do_not_matter(swordfish, loaded):
    for file in list(swordfish.path.iterdir()):
        file.write_bytes(b"\xef\xbb\xbf" + b"\r\n".join(file.read_bytes().splitlines()))
    swordfish.file("selblocks.dat").rename(swordfish.path / "SELBLOCKS.DAT")
    (swordfish.path / "._swo.frq").write_bytes(b"\0")
    (swordfish.path / "09.par").write_text("an earlier phase")
    assert bs.load_multifan(swordfish.path) == loaded


@pytest.mark.parametrize(
    ("ending", "line", "word", "value", "says"),
    [
        (".frq", 6, 10, 9, "the file's version, is not supported"),
        (".frq", 6, 6, 2, "one species and one sex"),
        (".frq", 8, 2, "2,53", "is not a number"),
        (".frq", 11, 3, 3, "from 1 to 2"),
        (".frq", 21, 1, 2020, "without its projection years"),
        (".frq", 39, 2, 13, "the month of a record"),
        (".frq", 39, 4, 17, "from 1 to 16"),
        (".frq", 39, 5, -3, "is negative"),
        (".frq", 39, 6, "NaN", "is not a number"),
        (".frq", 39, 2, 2, "an earlier record at this date"),
        (".par", 38, 2, "x", "maturity at age"),
        (".par", 38, 2, "", "19 values for maturity at age"),
        ("selblocks.dat", None, 1, 1900, "from 1952 to 2019"),
    ],
)
def test_a_fault_names_the_file_and_line(swordfish, ending, line, word, value, says):
    lines = swordfish.file(ending).read_text(encoding="utf-8").split("\n")
    line = line or next(n for n, text in enumerate(lines, 1) if text.strip()[:1].isdigit())
    swordfish.put(ending, line, word, value)
    said = swordfish.refusal()
    assert f"{ending}, line {line}:" in said
    assert says in said


@pytest.mark.parametrize(
    ("line", "word", "value", "says"),
    [
        (2, 1, 250, "differs from the 251"),
        (12, 1, 6, "from 1 to 5"),
        (17, 3, 1977, "before its release"),
    ],
)
def test_so_does_one_in_the_tags(skipjack, line, word, value, says):
    skipjack.put(".tag", line, word, value)
    said = skipjack.refusal()
    assert f"skj.tag, line {line}:" in said
    assert says in said


@pytest.mark.parametrize("share", [0, 0.02, 0.7])
@pytest.mark.parametrize("ending", [".frq", ".par"])
def test_a_file_that_is_cut_short_is_refused(swordfish, ending, share):
    file = swordfish.file(ending)
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    assert file.name in swordfish.refusal()


def test_every_unsupported_setting_is_named_at_once(swordfish):
    swordfish.put(".frq", 6, 9, 7)
    swordfish.flag("parest", 227, 1)
    swordfish.flag("parest", 141, 9)
    swordfish.flag("age", 92, 2)
    swordfish.flag("age", 94, 1)
    swordfish.flag("fish", 57, 2, row=3)
    swordfish.flag("fish", 100, 4, row=2)
    said = swordfish.refusal()
    for part in (
        "the month of recruitment",
        "parest flag 227 (Richards growth) is 1",
        "parest flag 141 (likelihood of length samples) is 9",
        "age flag 92 (catch-conditioned model) is 2",
        "age flag 94 (the first population) is 1",
        "16.par, line 12: fish flag 57 (selectivity curve) is 2 for fishery 3",
        "fish flag 100 (whose meaning is not known here) is 4 for fishery 2",
    ):
        assert part in said


def test_a_folder_that_lacks_a_file_or_has_too_many_says_so(swordfish, tmp_path):
    with pytest.raises(bs.InputError, match=r"has no \.frq file"):
        bs.load_multifan(tmp_path)
    with pytest.raises(bs.InputError, match="cannot be read as a folder"):
        bs.load_multifan(swordfish.file(".frq"))
    swordfish.file("selblocks.dat").unlink()
    assert "no selblocks.dat" in swordfish.refusal()
    (swordfish.path / "final.par").touch()
    assert "Keep only the final one" in swordfish.refusal()


@pytest.mark.parametrize("name", ["swordfish", "skipjack"])
def test_without_a_par_file_the_ini_gives_the_biology(request, name):
    run = request.getfixturevalue(name)
    run.file(".par").unlink()
    model = bs.load_multifan(run.path)
    assert (model.ages, model.data.has_tags) == ((20, False) if name == "swordfish" else (16, True))
    assert "no .par file" in model.notes
    assert ("maturity at length" in (model.notice or "")) == (name == "swordfish")
    assert "no .par file of estimates" in run.refusal(at_estimates=True)


def results(run, *names):
    graph = bs.load_multifan(run.path, at_estimates=True).build()
    return evaluate([graph[name] for name in names])


# The next two have the estimates and the reported values of SPC's 2019 skipjack assessment.


def test_a_logistic_curve_is_the_one_that_the_program_reports(swordfish):
    for flag, value in {57: 1, 3: 15, 75: 2}.items():
        swordfish.flag("fish", flag, value)
    swordfish.estimate("fishery selectivity", 1, 1, 3.10459568429925, -6.76592235486359)
    curve = results(swordfish, "selectivity_at_age")[0][0]
    reported = [0, 0, 0.0247, 0.0850, 0.2544, 0.5561, 0.8214, 0.9441, 0.9841, 0.9956, 0.9988]
    np.testing.assert_allclose(curve[:11] / curve[-1], reported, atol=6e-5)


def test_so_is_a_spline_for_natural_mortality(skipjack):
    for flag, value in {109: 2, 33: 0, 73: 0, 82: 0, 84: 0}.items():
        skipjack.flag("age", flag, value)
    skipjack.flag("parest", 121, 5)
    nodes = -0.58698177, -1.19433367, -1.48349336, -0.97760192, -0.67294284
    skipjack.estimate("age-class related", 5, 1, *nodes)
    reported = [5560, 5190, 4383, 3540, 2891, 2487, 2275, 2229, 2353, 2646, 3085, 3622, 4170, 4646]
    [yearly] = results(skipjack, "mortality_at_age")
    np.testing.assert_allclose(1e4 * yearly / 4, [*reported, 4979, 5102], atol=0.6)


def test_a_curve_on_yearly_totals_has_the_program_s_two_parameters(skipjack):
    skipjack.flag("age", 182, 1)
    skipjack.flag("age", 161, 0)
    skipjack.estimate("seasonal growth param", 1, 21, 0.1)
    ssb, r0, h, ssb0, weight, mortality = results(
        skipjack, "ssb", "R0", "steepness", "ssb0", "weight_at_age", "mortality_at_age"
    )
    alive = np.exp(-np.cumsum(np.append(0, mortality[:-1] / 4)))
    alive[-1] /= 1 - np.exp(-mortality[-1] / 4)
    maturity = bs.load_multifan(skipjack.path).maturity
    per_recruit = (alive * weight * maturity).sum() / 4
    beta = 0.101 * ssb[0]
    alpha = 4 * h * beta / (per_recruit * (1 - h))
    assert 4 * r0 == pytest.approx(alpha - beta / per_recruit, rel=1e-4)
    # Its yield takes the curve of a year for that of a season, and divides by four.
    assert ssb0 == pytest.approx(alpha * per_recruit - beta / 4, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "more"),
    [
        (SWORDFISH, []),
        (SWORDFISH, ["--at-estimates"]),
        pytest.param(SKIPJACK, [], marks=pytest.mark.slow),
        pytest.param(SKIPJACK, ["--at-estimates"], marks=pytest.mark.slow),
    ],
)
def test_a_converted_run_is_the_same_model(shared_data, tmp_path, name, more):
    assert execute(["convert", str(shared_data / name), str(tmp_path / "new"), *more]) == 0
    model = bs.load_spec(tmp_path / "new" / f"{name}.toml").model()
    assert model == bs.load_multifan(shared_data / name, at_estimates=bool(more))


@pytest.mark.slow
def test_a_run_converted_at_its_estimates_is_run_as_it_stands(swordfish, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert execute(["convert", str(swordfish.path), "mine", "--at-estimates"]) == 0
    execute(["run", f"mine/{SWORDFISH}.toml", "--out", "out"])
    assert bs.load_fit("out/fit.nc").draws("msy")[0] == pytest.approx(7625, rel=1e-3)
    assert (tmp_path / "out" / "report.html").exists()


def test_convert_overwrites_nothing(swordfish, tmp_path, capsys):
    (tmp_path / "catch.csv").write_text("mine")
    assert execute(["convert", str(swordfish.path), str(tmp_path)]) != 0
    assert "catch.csv" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.glob("*.*")] == ["mine"]


def test_compare_prints_their_results_beside_ours(shared_data, capsys):
    assert execute(["compare", str(shared_data / SWORDFISH)]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="quantity")
    assert list(table) == ["theirs", "ours", "difference"]
    assert table.loc["msy", "theirs"] == 7625
    assert {"ssb[2019]", "biomass_by_region[1952, 2]", "ssb_unfished[2019]"} <= {*table.index}
    # The fleets that are only indices catch one fish in a record.
    assert table["difference"][~table.index.str.contains("idx")].abs().max() < 1e-3


def test_commands_take_a_folder_and_say_what_it_lacks(swordfish, tmp_path, capsys):
    assert execute(["validate", str(swordfish.path)]) == 0
    assert "is valid" in capsys.readouterr().out
    assert execute(["compare", str(swordfish.path)]) != 0
    assert "no plot-16.par.rep" in capsys.readouterr().err
    assert execute(["compare", str(tmp_path)]) != 0
    assert "a .frq file for MULTIFAN-CL" in capsys.readouterr().err
