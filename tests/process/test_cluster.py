"""A real scheduler and two workers on loopback, each in its own folder."""

import json
import os
import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.process.support import run, start, visible, wait_for

distributed = pytest.importorskip("distributed")

LINE = "compare r.csv -m fhs,ewma,monte_carlo -w 100,200 --charts none --forecasts parquet"


@pytest.fixture
def cluster(tmp_path):
    processes = []

    def launch(role, *arguments, **environment):
        folder = tmp_path / f"node{len(processes)}"
        folder.mkdir()
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", role, *arguments, *local]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        processes.append(subprocess.Popen(command, cwd=folder, env=os.environ | environment, **quiet))
        return processes[-1]

    def add_worker(**environment):
        count = len(client.nthreads())
        worker = launch("worker", address, "--nthreads", "1", "--no-nanny", **environment)
        wait_for(lambda: len(client.nthreads()) > count)
        return worker

    returns = np.random.default_rng(0).standard_t(4, (1500, 60)) / 100
    frame = pd.DataFrame(returns, pd.bdate_range("2015-01-01", periods=1500, name="date"))
    frame.add_prefix("S").to_csv(tmp_path / "r.csv")
    try:
        contact = tmp_path / "scheduler.json"
        launch("scheduler", "--port", "0", "--scheduler-file", str(contact))
        wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            yield address, add_worker, client
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_identical_tables_although_a_worker_is_killed(tmp_path, cluster):
    address, add_worker, client = cluster
    victim, _ = add_worker(), add_worker()
    process = start(f"{LINE} --out remote --scheduler {address}", tmp_path)
    wait_for(lambda: all(client.processing().values()))
    victim.kill()
    assert process.poll() is None
    _, errors = process.communicate(timeout=200)
    assert process.returncode == 0, errors
    assert run(f"{LINE} --out local", tmp_path).returncode == 0
    remote, local = visible(tmp_path / "remote"), visible(tmp_path / "local")
    tables = [name for name in local if name.endswith((".csv", ".parquet"))]
    assert len(tables) == 8
    assert all(remote[name] == local[name] for name in tables)


def test_a_version_mismatch_is_refused(tmp_path, cluster):
    address, add_worker, _ = cluster
    installed = tmp_path / "other" / "varcli-0.0.1.dist-info"
    installed.mkdir(parents=True)
    (installed / "METADATA").write_text("Metadata-Version: 2.1\nName: varcli\nVersion: 0.0.1\n")
    add_worker(PYTHONPATH=str(tmp_path / "other"))
    done = run(f"{LINE} --scheduler {address}", tmp_path)
    assert done.returncode == 1
    assert b"varcli 0.0.1 there" in done.stderr


def test_an_unreachable_scheduler(tmp_path, prices):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        done = run(f"compare prices.csv --scheduler tcp://127.0.0.1:{reserved.getsockname()[1]}", tmp_path)
    assert done.returncode == 1
    assert done.stderr.startswith(b"error: no Dask scheduler")
    assert len(done.stderr.splitlines()) == 2
