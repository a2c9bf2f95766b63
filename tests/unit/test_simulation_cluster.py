"""The runner against a real Dask scheduler and two workers, each a process of its own on the loopback."""

import json
import os
import re
import shlex
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

from seqval.errors import ArgumentError
from seqval.simulation import backends
from seqval.simulation.runner import Runner

pytestmark = pytest.mark.extras

MANUAL = Path(__file__).parents[2] / "docs" / "simulation.md"
PLAN = 'method = "binomial"\n[columns]\nlook = "look"\ncases = "cases"\ncontrols = "controls"\n[looks]\nmax_n = 10\n'
POPULATION = "[counts]\nperiods = 1\n"


@contextmanager
def started(command, folder, **options):
    """A process of ours, which is ended afterwards with all its children."""
    import psutil

    process = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, **options)
    try:
        yield process
    finally:
        for member in family(process):
            with suppress(psutil.NoSuchProcess):
                member.kill()
        process.wait()


def family(process):
    return [process, *process.children(recursive=True)] if process.poll() is None else []


def listening(*processes):
    """The address of each socket on which these processes and their children listen."""
    members = [member for process in processes for member in family(process)]
    return [tuple(s.laddr) for member in members for s in member.net_connections() if s.status == "LISTEN"]


def until(happened, process):
    deadline = time.monotonic() + 300
    while not happened():
        assert process.poll() is None, f"{process.args} has ended"
        assert time.monotonic() < deadline
        time.sleep(0.1)


def dask_process(folder, *arguments):
    command = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1", "--no-dashboard"]
    # Dask serves a few health pages even without its dashboard; they too stay on the loopback.
    return started([*command, "--dashboard-address", "127.0.0.1:0"], folder)


@contextmanager
def cluster_of(folder, size):
    """The address of a new cluster, its scheduler, and its workers."""
    from distributed import Client

    file = folder / "scheduler.json"
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            dask_process(folder, "scheduler", "--port", 0, "--scheduler-file", file)
        )
        until(lambda: file.exists() and file.read_text().endswith("}"), scheduler)
        found = json.loads(file.read_text())["address"]
        options = ("--nthreads", 1, "--no-nanny", "--local-directory", folder)
        workers = [stack.enter_context(dask_process(folder, "worker", found, *options)) for _ in range(size)]
        with Client(found, set_as_default=False) as client:
            client.wait_for_workers(size, timeout=300)
        assert {host for host, _ in listening(scheduler, *workers)} == {"127.0.0.1"}
        yield found, scheduler, workers


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with cluster_of(tmp_path_factory.mktemp("dask"), 2) as (found, _, _):
        yield found


@pytest.fixture
def folder(tmp_path):
    """With a quick study and its population."""
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "plan.toml").write_text(PLAN)
    (tmp_path / "population.toml").write_text(POPULATION)
    return tmp_path


def kept(folder):
    """How many replicates the checkpoints under a folder hold."""
    files = folder.glob("*/checkpoints/*.jsonl")
    lines = [line for file in files for line in file.read_text().split("\n")[1:-1]]
    return sum(len(json.loads(line)["outcomes"]) for line in lines)


def test_the_manuals_recipe_runs_and_listens_on_the_loopback_alone(folder):
    from distributed import Client

    (recipe,) = re.findall(r"```sh\n(dask scheduler.*?)\n```", MANUAL.read_text(encoding="utf-8"), re.S)
    first, second, third = (shlex.split(line.removesuffix("&")) for line in recipe.splitlines())
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    with started(first, folder, env=environment) as scheduler:
        # The port is fixed, so nothing connects to it until it is known to be our own scheduler's.
        until(lambda: 8786 in [port for _, port in listening(scheduler)], scheduler)
        with started(second, folder, env=environment) as workers:
            with Client("tcp://127.0.0.1:8786", set_as_default=False) as client:
                client.wait_for_workers(2, timeout=300)
            with started(third, folder, env=environment) as run:
                until(lambda: kept(folder), run)  # it is under way; the rest would only take time
                sockets = listening(scheduler, workers, run)
    # The scheduler and its web server; and for each worker itself, its web server and its nanny.
    assert [host for host, _ in sockets] == ["127.0.0.1"] * 8


@pytest.mark.parametrize(
    ("lost", "message"),
    [
        ("scheduler", "The connection to the scheduler at {} was lost. Start the cluster again."),
        ("worker", "The scheduler at {} lost its last worker. Start workers again."),
    ],
    ids=["scheduler", "worker"],
)
def test_a_loss_is_explained_and_the_run_goes_on_from_its_checkpoint(folder, monkeypatch, lost, message):
    from seqval.validation.checks._guards.commands import command

    impatient = "from seqval.simulation import backends; backends.RESTART_SECONDS = 1"
    impatient += "; from seqval.cli.main import run; run()"
    simulate = ["simulate", "study", "--population", "population.toml", "--rr", "2", "--json"]
    with cluster_of(folder, 1) as (found, scheduler, (worker,)), (folder / "said").open("w") as said:
        options = ["--out", "out", "--replicates", "1000000", "--scheduler", found]
        with started([sys.executable, "-c", impatient, *simulate, *options], folder, stderr=said) as run:
            until(lambda: kept(folder), run)
            {"scheduler": scheduler, "worker": worker}[lost].kill()
            assert run.wait(300) == 2
    *progress, error = (folder / "said").read_text().splitlines()
    assert error == (
        f"Error: {message.format(found)} What is done is kept in {Path('out/checkpoints')}. To go on, run the same "
        "command, with or without --scheduler."
    )
    waited = ["The cluster has no worker left. Waiting up to 1 s for one."] * (lost == "worker")
    assert [line for line in progress if " of 1,000,000" not in line] == waited

    monkeypatch.chdir(folder)
    done, here = kept(folder), ["--replicates", kept(folder) + 10, "--workers", 1]
    resumed, fresh = (command(*simulate, *here, "--out", out) for out in ("out", "fresh"))
    assert f"{done:,} of {done + 10:,} (from the checkpoint)" in resumed.err
    assert (resumed.code, resumed.out) == (0, fresh.out)


def test_the_run_outlives_one_of_two_workers(tmp_path):
    def replicate(rng):
        time.sleep(0.005)
        return rng.random()

    with cluster_of(tmp_path, 2) as (found, _, workers):

        def progress(label, done, total):
            if done == 10:
                workers[0].kill()

        with Runner(scheduler=found, progress=progress) as cluster, Runner() as here:
            far, near = (runner.run(replicate, 60, seed=3, settings={}) for runner in (cluster, here))
        assert workers[0].poll() is not None
    np.testing.assert_array_equal(far, near)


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
