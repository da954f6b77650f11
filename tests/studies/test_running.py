"""One study, however it is run and whatever is killed, gives one table."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from distributed import LocalCluster

pytestmark = pytest.mark.slow
RUNS = 9


@pytest.fixture(scope="module")
def spec(tmp_path_factory, small_stock):
    folder = tmp_path_factory.mktemp("study")
    small_stock.catch.to_csv(folder / "catch.csv", index=False)
    small_stock.index.to_csv(folder / "index.csv", index=False)
    (folder / "s.toml").write_text(
        'model = "surplus_production"\n[data]\ncatch = "catch.csv"\nindex = "index.csv"\n'
        "[options]\nprocess_error = false\n"
        '[grid]\nshape = ["schaefer", "fox"]\npriors.r = [0.2, 0.25, 0.3, 0.35]\n'
    )
    return folder / "s.toml"


def start(spec, out, *flags):
    command = [sys.executable, "-m", "bayes_shark", "run", spec, "--out", out, *flags]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, start_new_session=True, **pipes)


def finish(process, out):
    said = process.communicate(timeout=600)[1]
    assert process.returncode == 0, said
    return (out / "scenarios.csv").read_text(encoding="utf-8"), said


def wait_until_midway(process, out):
    while len(list(out.glob("runs/*.json"))) < 2:
        assert process.poll() is None, process.communicate()[1]
        time.sleep(0.02)
    assert len(list(out.glob("runs/*.json"))) < RUNS


@pytest.fixture(scope="module")
def serial(spec):
    return finish(start(spec, spec.parent / "serial", "--workers", "1"), spec.parent / "serial")[0]


def test_local_processes_with_one_killed(spec, serial, tmp_path):
    process = start(spec, tmp_path, "--workers", "2")
    wait_until_midway(process, tmp_path)
    children = psutil.Process(process.pid).children()
    max(children, key=lambda child: child.memory_info().rss).kill()
    assert finish(process, tmp_path)[0] == serial


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_the_driver_killed_and_restarted(spec, serial, tmp_path):
    process = start(spec, tmp_path, "--workers", "2")
    wait_until_midway(process, tmp_path)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    done = {path: path.stat().st_mtime_ns for path in tmp_path.glob("runs/*.json")}
    table, said = finish(start(spec, tmp_path, "--workers", "1"), tmp_path)
    assert table == serial
    assert f"{RUNS - len(done)} to fit" in said
    assert {path: path.stat().st_mtime_ns for path in done} == done


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_dask_with_a_worker_killed(spec, serial, tmp_path):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        process = start(spec, tmp_path, "--scheduler", cluster.scheduler_address)
        wait_until_midway(process, tmp_path)
        psutil.Process(cluster.workers[0].pid).kill()
        assert finish(process, tmp_path)[0] == serial
