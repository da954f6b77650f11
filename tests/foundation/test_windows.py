"""What Windows does differently, mocked: open files, refused folders and narrow encodings."""

import errno
import io
import os
import subprocess
import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import bayes_shark as bs
from bayes_shark.cli import execute
from bayes_shark.inference.progress import bar, say
from bayes_shark.outputs import check_writable, write_outputs

NAMES = ["checks.csv", "fit.nc", "report.html", "results.xlsx", "summary.csv"]


def results(word):
    """Stands for a fit, each of whose files holds this word."""

    def write(path):
        path.write_bytes(f"{word}\n".encode())

    tables = dict.fromkeys(["checks", "summary"], pd.DataFrame(columns=[word]))
    return SimpleNamespace(tables=lambda: tables, save=write, report=write, to_excel=write)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".outputs")
    return {path.relative_to(folder).as_posix(): path.read_bytes().decode()[:-1] for path in files}


def holding(word, within=""):
    return {within + name: word for name in NAMES}


def refuse_moves(monkeypatch, refused, error=None):
    def guarded(move):
        def attempt(source, target):
            if refused(Path(source), Path(target)):
                raise error or PermissionError(errno.EACCES, "used by another process", str(source))
            return move(source, target)

        return attempt

    for name in ("rename", "replace"):
        monkeypatch.setattr(Path, name, guarded(getattr(Path, name)))


@pytest.mark.parametrize("name", [*NAMES, ".outputs"])
def test_a_file_open_in_excel_loses_nothing_old_or_new(tmp_path, monkeypatch, name):
    write_outputs(results("old"), tmp_path)
    with monkeypatch.context() as excel:
        refuse_moves(excel, lambda *paths: tmp_path / name in paths)
        with pytest.raises(bs.InputError, match=r"Excel.*as they were.*newer.1\."):
            write_outputs(results("new"), tmp_path)
    assert contents(tmp_path) == holding("old") | holding("new", "newer/1/")
    assert write_outputs(results("last"), tmp_path) == tmp_path / "earlier" / "1"
    kept = holding("old", "earlier/1/") | holding("new", "newer/1/")
    assert contents(tmp_path) == holding("last") | kept


def test_results_that_cannot_be_moved_at_all_are_kept_and_named(tmp_path, monkeypatch):
    write_outputs(results("old"), tmp_path)
    refuse_moves(monkeypatch, lambda source, target: source.suffix != ".partial")
    with pytest.raises(bs.InputError, match=r"new ones are in .*\.writing-"):
        write_outputs(results("new"), tmp_path)
    (staging,) = tmp_path.glob(".writing-*")
    assert contents(tmp_path) == holding("old") | holding("new", f"{staging.name}/")


def test_an_old_file_that_cannot_be_moved_back_is_accounted_for(tmp_path, monkeypatch):
    write_outputs(results("old"), tmp_path)
    stuck = (tmp_path / "fit.nc", tmp_path / "earlier" / "1" / "checks.csv")
    refuse_moves(monkeypatch, lambda source, target: source in stuck)
    with pytest.raises(bs.InputError, match=r"shared between .* and .*earlier.1"):
        write_outputs(results("new"), tmp_path)
    assert sorted(contents(tmp_path).values()) == ["new"] * len(NAMES) + ["old"] * len(NAMES)


def test_an_interruption_among_the_moves_loses_nothing(tmp_path, monkeypatch):
    write_outputs(results("old"), tmp_path)

    def placing_the_summary(source, target):
        return source.name == "summary.csv" and source.parent.name.startswith(".writing")

    refuse_moves(monkeypatch, placing_the_summary, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        write_outputs(results("new"), tmp_path)
    assert contents(tmp_path) == holding("old") | holding("new", "newer/1/")


def test_results_never_come_from_tempfile(tmp_path, monkeypatch):
    for name in ("mkdtemp", "mkstemp", "TemporaryFile", "NamedTemporaryFile"):
        monkeypatch.delattr(tempfile, name)
    check_writable(tmp_path / "out")
    assert not any(tmp_path.iterdir())
    assert write_outputs(results("new"), tmp_path / "out") is None
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [".outputs", *NAMES]


def test_an_unwritable_folder_is_tried_once_before_any_fit(tmp_path, small_model, monkeypatch):
    tried, real = [], Path.open

    def refusing(path, mode="r", *arguments, **options):
        if tmp_path in path.parents and "r" not in mode:
            tried.append(path)
            raise PermissionError(errno.EACCES, "Access is denied", str(path))
        return real(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", refusing)
    with pytest.raises(bs.InputError, match=r"cannot write results there \(Access is denied"):
        check_writable(tmp_path / "out")
    with pytest.raises(bs.InputError, match="the runs cannot be written there"):
        bs.Study(small_model).run(tmp_path / "out", progress=False)
    assert len(tried) == 2


@pytest.mark.parametrize(
    ("encoding", "shown"), [("cp1252", r"<= é \u9bab"), ("cp932", r"<= \xe9 鮫")]
)
class TestNarrowStreams:
    TEXT = "≤ é 鮫"

    def test_commands_and_progress(self, tmp_path, monkeypatch, encoding, shown):
        out, err = (io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2))
        monkeypatch.setattr(sys, "stdout", out)
        monkeypatch.setattr(sys, "stderr", err)
        monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
        say(self.TEXT)
        with bar(self.TEXT):
            pass
        assert execute(["validate", f"{self.TEXT}.toml"]) == 2
        assert execute(["init", "north-pacific", str(tmp_path / self.TEXT)]) == 0
        assert err.buffer.getvalue().decode(encoding).count(shown) == 3
        assert shown in out.buffer.getvalue().decode(encoding)

    def test_a_model_printed_to_a_redirected_stream(self, small_model, encoding, shown):
        with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding)) as out:
            print(small_model.replace(title=self.TEXT), flush=True)
        assert shown in out.buffer.getvalue().decode(encoding)

    def test_a_script_that_prints_a_table(self, encoding, shown):
        table = f"pandas.DataFrame([{self.TEXT!a}])"
        command = [sys.executable, "-c", f"import bayes_shark, pandas; print({table})"]
        printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": encoding})
        assert shown in printed.decode(encoding)
