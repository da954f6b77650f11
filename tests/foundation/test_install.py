"""The package as users get it, run away from the checkout."""

import os
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[2]
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("uv"), reason="needs uv")]


def call(*command, cwd):
    environment = {k: v for k, v in os.environ.items() if k not in ("VIRTUAL_ENV", "PYTHONPATH")}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_runs_the_main_job(route, tmp_path):
    if route == "wheel":
        call("uv", "build", "--wheel", "--out-dir", tmp_path, cwd=ROOT)
        source = next(tmp_path.glob("*.whl"))
    elif (ROOT / ".git").exists():
        source = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("not a git checkout")
    call("uv", "venv", "--python", "3.12", "env", cwd=tmp_path)
    call("uv", "pip", "install", "--python", "env", source, cwd=tmp_path)
    said = call(tmp_path / "env" / "bin" / "bayes-shark", "run", "north-pacific", cwd=tmp_path)
    assert "In 2020, B/Bmsy was" in said
    results = tmp_path / "north-pacific-results"
    tables = ["checks", "residual_tests", "mohns_rho", "mase", "jackknife", "kobe_matrix"]
    assert all(len(pd.read_csv(results / f"{name}.csv")) for name in tables)
    assert "<h2>Projections" in (results / "report.html").read_text(encoding="utf-8")
    assert (results / "fit.nc").exists()
