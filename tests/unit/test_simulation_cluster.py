"""The runner against a real Dask scheduler and two workers, each a process of its own on the loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest

from seqval.errors import ArgumentError
from seqval.simulation import backends
from seqval.simulation.runner import Runner

pytestmark = pytest.mark.extras


@contextmanager
def dask_process(folder, *arguments):
    command = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1", "--no-dashboard"]
    # Dask serves a few health pages even without its dashboard; they too stay on the loopback.
    command += ["--dashboard-address", "127.0.0.1:0"]
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    from distributed import Client

    folder = tmp_path_factory.mktemp("dask")
    file = folder / "scheduler.json"
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            dask_process(folder, "scheduler", "--port", 0, "--scheduler-file", file)
        )
        while not (file.exists() and file.read_text().endswith("}")):
            assert scheduler.poll() is None, "the scheduler did not start"
            time.sleep(0.1)
        found = json.loads(file.read_text())["address"]
        for _ in range(2):
            options = ("--nthreads", 1, "--no-nanny", "--local-directory", folder)
            stack.enter_context(dask_process(folder, "worker", found, *options))
        with Client(found, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
        yield found


def test_two_workers_share_the_work_and_change_nothing(address):
    def replicate(rng):
        time.sleep(0.005)
        return rng.random(), os.getpid()

    with Runner(scheduler=address) as cluster, Runner() as here:
        far, near = (runner.run(replicate, 60, seed=3, settings={}) for runner in (cluster, here))
    np.testing.assert_array_equal(far[:, 0], near[:, 0])
    assert len(set(far[:, 1]) - {os.getpid()}) == 2


def test_the_command_gives_the_same_results_on_a_cluster(address, tmp_path, cli):
    (tmp_path / "population.toml").write_text("risk = 0.05")
    (tmp_path / "plan.toml").write_text(
        'method = "gs-gee"\n[columns]\nentry = "day"\nexposure = "x"\noutcome = "y"\n'
        "[looks]\ndays = [10, 20]\nmax_n = 500\n[boundary]\npermutations = 99\n"
    )
    command = (
        "simulate",
        "plan.toml",
        "--population",
        "population.toml",
        "--rr",
        2,
        "--replicates",
        12,
        "--json",
    )
    far = cli(*command, "--out", "far", "--scheduler", address, cwd=tmp_path)
    near = cli(*command, "--out", "near", "--workers", 1, cwd=tmp_path)
    assert far.stdout == near.stdout
    assert 0 < json.loads(far.stdout)["results"][1]["power"]["value"] < 1


def test_a_workers_error_reaches_the_user(address):
    def replicate(rng):
        raise ArgumentError("risk is 2")

    with Runner(scheduler=address) as cluster, pytest.raises(ArgumentError, match="risk is 2"):
        cluster.run(replicate, 20, seed=3, settings={})


def test_workers_of_another_version_are_refused(address, monkeypatch):
    monkeypatch.setattr("seqval.__version__", "0.0")
    with pytest.raises(ArgumentError, match=r"this machine has seqval 0\.0 "):
        Runner(scheduler=address)


def test_an_address_where_no_scheduler_answers(monkeypatch):
    monkeypatch.setattr(backends, "CONNECT_SECONDS", 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(ArgumentError, match="no Dask scheduler answers"):
            Runner(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
