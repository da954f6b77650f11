import errno
import shlex
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

import bayes_shark as bs
from bayes_shark.bundled import bundled_specs
from bayes_shark.cli import execute

SPEC = 'model = "surplus_production"\n[data]\ncatch = "catch.csv"\nindex = "residuals.csv"\n'


@pytest.fixture
def folder(tmp_path, small_stock, monkeypatch):
    small_stock.catch.to_csv(tmp_path / "catch.csv", index=False)
    # Named like one of the outputs, which must not replace it.
    small_stock.index.to_csv(tmp_path / "residuals.csv", index=False)
    (tmp_path / "s.toml").write_text(SPEC)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_run_writes_everything_and_keeps_what_was_there(folder, capsys):
    index = (folder / "residuals.csv").read_text(encoding="utf-8")
    (folder / "s.toml").write_text(SPEC + "[projection]\nyears = 3\n")
    assert execute(["run", "s.toml", "--out", ".", "--seed", "4"]) == 0
    said = capsys.readouterr().out
    assert "In 2020, B/Bmsy was" in said
    assert "The catch is the sum of" in said
    assert "The catch is the sum of" in (folder / "report.html").read_text(encoding="utf-8")
    summary = pd.read_csv("summary.csv")
    assert ",".join(summary) == "quantity,mean,sd,median,lower,upper,ess_bulk,r_hat"
    always = "K r initial_depletion msy bmsy fmsy depletion b_bmsy f_fmsy"
    assert " ".join(summary["quantity"][:9]) == always
    assert bs.load_fit("fit.nc").seed == 4
    assert (folder / "residuals.csv").read_text(encoding="utf-8") == index
    assert (folder / "result_residuals.csv").exists()

    page = (folder / "report.html").read_text(encoding="utf-8")
    assert execute(["report", "fit.nc", "--out", "again.html"]) == 0
    assert (folder / "again.html").read_text(encoding="utf-8") == page

    (folder / "s.toml").write_text(SPEC + "[sampler]\ndraws = 20\ntune = 30\n")
    assert execute(["run", "s.toml", "--out", "."]) == 3
    assert "has not converged" in capsys.readouterr().err
    assert "has not converged" in (folder / "report.html").read_text(encoding="utf-8")
    assert "fail" in pd.read_csv("checks.csv").set_index("check").loc["ess_bulk", "verdict"]
    assert not (folder / "kobe_matrix.csv").exists()
    assert (folder / "earlier" / "1" / "report.html").read_text(encoding="utf-8") == page


def test_validate_reports_every_fault_at_once(folder, capsys):
    (folder / "catch.csv").write_text("year,catch\n2000,5\n2001,-3\n")
    more = (
        '[options]\nshape = "shaefer"\ncatch_vc = 0.1\n'
        '[priors]\nrr = 0.2\nK = { dist = "lognormal", median = 5 }\n'
        "[sampler]\ndraws = true\n[retrospective]\npeel = 5\n[projections]\n"
    )
    (folder / "s.toml").write_text(SPEC + more)
    assert execute(["validate", "s.toml"]) == 2
    said = capsys.readouterr().err
    wanted = ["shaefer", "'catch_cv'", "'r'", "median and cv", "draws = True", "'peels'", "-3"]
    assert [words for words in [*wanted, "'projection'"] if words not in said] == []
    assert "Traceback" not in said


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "north-pacfic"], "Did you mean 'north-pacific'"),
        (["run", "absent.toml"], "no such file"),
        (["run", "catch.csv"], "not valid TOML"),
        (["run", "s.toml", "--seed", "-1"], "seed = -1"),
        (["run", "s.toml", "--out", "catch.csv"], "cannot write results"),
        (["run", "s.toml", "--sed", "1"], "--sed"),
        (["read", "catch", "absent.csv"], "absent.csv"),
        (["report", "catch.csv"], "cannot be read as a saved fit"),
    ],
)
def test_bad_input_exits_with_2(folder, capsys, arguments, words):
    assert execute(arguments) == 2
    assert words in capsys.readouterr().err


def test_read_prints_tidy_csv(folder, capsys):
    (folder / "wide.csv").write_text("Year;A b\n2001;1,5\n2000;2\n")
    assert execute(["read", "catch", "wide.csv"]) == 0
    assert capsys.readouterr().out == "year,fleet,value\n2000,A b,2.0\n2001,A b,1.5\n"
    assert execute(["read", "index", "residuals.csv"]) == 0
    assert capsys.readouterr().out.startswith("year,index,value,se\n1991,early,")


def test_a_choice_is_offered_as_it_must_be_written(folder, capsys):
    rows = "2000,BSH,30,10,7\n2001,BSH,45,15,8\n2000,SMA,1,1,1\n"
    (folder / "catch.csv").write_text("year,species,landings,dead discards,Keret\n" + rows)
    shares = "'landings' 75.0%, 'dead discards' 25.0%"
    assert execute(["read", "catch", "catch.csv"]) == 2
    assert '--stock "BSH"' in capsys.readouterr().err
    assert execute(["read", "catch", "catch.csv", "--stock", "BSH"]) == 2
    flags = '--catch-columns "landings" "dead discards"'
    assert flags in capsys.readouterr().err
    assert execute(["read", "catch", "catch.csv", "--stock", "BSH", *shlex.split(flags)]) == 0
    assert shares in capsys.readouterr().err

    spec = 'model = "surplus_production"\n[data]\ncatch = "catch.csv"\nstock = "BSH"\n'
    (folder / "s.toml").write_text(spec)
    assert execute(["validate", "s.toml"]) == 2
    line = 'catch_columns = ["landings", "dead discards"]'
    assert line in capsys.readouterr().err
    (folder / "s.toml").write_text(spec + line)
    assert execute(["validate", "s.toml"]) == 0
    assert shares in capsys.readouterr().out


@pytest.mark.parametrize("name", bundled_specs())
def test_each_bundled_spec_is_listed_copied_and_valid(name, tmp_path, capsys):
    assert execute(["list"]) == 0
    assert name in capsys.readouterr().out.split()
    assert execute(["init", name, str(tmp_path)]) == 0
    copy = tmp_path / f"{name}.toml"
    assert execute(["validate", str(copy)]) == 0
    assert "../" not in copy.read_text(encoding="utf-8")
    copy.write_text("edited")
    assert execute(["init", name, str(tmp_path)]) == 2
    assert copy.read_text(encoding="utf-8") == "edited"


def test_a_spec_reads_as_windows_saves_it(folder):
    for encoding in ("utf-8-sig", "utf-16"):
        (folder / "w.toml").write_text(SPEC, encoding=encoding, newline="\r\n")
        assert bs.load_spec("w.toml").model() == bs.load_spec("s.toml").model()


def test_a_spec_cannot_depend_on_itself(folder):
    (folder / "s.toml").write_text(SPEC + '[priors]\nr = { from = "s.toml" }\n')
    with pytest.raises(bs.InputError, match="depends on itself"):
        bs.load_spec("s.toml")


def test_validating_loads_no_sampler():
    script = (
        "import sys\nfrom bayes_shark import cli, bundled\n"
        "assert not any(cli.execute(['validate', name]) for name in bundled.bundled_specs())\n"
        "print([name for name in ('pymc', 'pytensor', 'numba', 'nutpie') if name in sys.modules])"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines()[-1] == "[]"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_while_sampling_leaves_the_earlier_results(folder):
    (folder / "s.toml").write_text(SPEC + "[sampler]\ntune = 100000\n")
    (folder / "out").mkdir()
    (folder / "out" / "summary.csv").write_text("earlier")
    command = [sys.executable, "-m", "bayes_shark", "run", "s.toml", "--out", "out"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("Sampling"))
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        said = process.stderr.read()
    assert process.returncode == 130
    assert "Traceback" not in said
    assert [path.read_text(encoding="utf-8") for path in (folder / "out").iterdir()] == ["earlier"]


def test_a_full_disk_while_compiling_ends_clearly(folder, capsys, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("bayes_shark.inference.posterior.Routine", full)
    assert execute(["run", "s.toml"]) == 2
    assert "the disk is full" in capsys.readouterr().err
