import os
import shutil
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import dask
import numpy as np
import pytest
from distributed import Client, KilledWorker, LocalCluster

import finitary
import finitary.distributed

SHARDS = 24
DRIVER = f"""
import sys
from distributed import Client
import finitary.distributed
with Client(sys.argv[1]) as client:
    plan = dict(client=client, shards={SHARDS}, directory=sys.argv[2], kernel="packed")
    print(finitary.distributed.count(4, 3, **plan))
"""


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def recorded(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("*.ckpt")}


def wait_for_shards(folder, number):
    deadline = time.monotonic() + 300
    while len(recorded(folder)) < number:
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_killed_worker_and_a_restarted_driver_give_the_exact_count(client, tmp_path):
    command = [sys.executable, "-c", DRIVER, client.scheduler.address, str(tmp_path)]
    worker = min(client.run(os.getpid).values())
    with subprocess.Popen(command) as driver:
        try:
            wait_for_shards(tmp_path, 2)
            os.kill(worker, signal.SIGKILL)
            wait_for_shards(tmp_path, 8)
        finally:
            driver.kill()
    before = recorded(tmp_path)
    assert len(before) < SHARDS
    spoiled = before.popitem()[0]
    (tmp_path / spoiled).write_bytes(b"")

    assert subprocess.check_output(command, timeout=600).strip() == b"3625638"
    assert before.items() < recorded(tmp_path).items()


def test_histograms_and_selections_equal_the_local_ones(client, tmp_path):
    plan = dict(client=client, directory=tmp_path, shards=5)
    axes = ["entropy_rate", "markov_order"]
    for edges in (None, 7):
        found = finitary.distributed.histogram(5, 2, axes, edges=edges, **plan)
        np.testing.assert_equal(found, finitary.histogram(5, 2, axes, edges=edges))
    assert finitary.distributed.count(5, 2, class_="general", **plan) == 62835
    with pytest.raises(ValueError, match="no measure"):
        finitary.distributed.histogram(5, 2, "colour", **plan)


def test_without_a_client_a_local_cluster_runs_and_nothing_is_left(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    reports = []
    assert finitary.distributed.count(5, 2, progress=reports.append) == 35186
    assert reports[-1].share == 1 and not list((tmp_path / "checkpoints").iterdir())


def one_worker():
    return LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


def test_retries_cover_dead_workers_which_leave_no_folder(tmp_path, monkeypatch):
    scratch, deaths = tmp_path / "scratch", tmp_path / "deaths"
    scratch.mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))

    def fatal(job, index, **how):
        def die(options):
            job(options)
            if index == 0 and len(deaths.read_text()) < 2:
                deaths.write_text(deaths.read_text() + "x")
                os.kill(os.getpid(), signal.SIGKILL)

        import finitary.distributed

        return finitary._shards._work(die, index, **how)

    monkeypatch.setattr(finitary._shards, "_work", fatal)
    monkeypatch.setattr(finitary._cluster, "_PATIENCE", 1000)
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        one_worker() as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        deaths.write_text("")
        plan = dict(client=client, shards=1, directory=tmp_path / "shards")
        with pytest.raises(KilledWorker), pytest.warns(RuntimeWarning, match="keep dying"):
            finitary.distributed.count(5, 2, retries=0, **plan)
        deaths.write_text("")
        assert finitary.distributed.count(5, 2, retries=2, **plan) == 35186
    assert deaths.read_text() == "xx" and not list(scratch.rglob("finitary*"))


def test_a_cluster_without_workers_says_so_and_goes_on_when_one_joins(tmp_path, monkeypatch):
    monkeypatch.setattr(finitary._cluster, "_PATIENCE", 0.1)
    with one_worker() as cluster, Client(cluster, set_as_default=False) as client:
        cluster.scale(0)
        while client.nthreads():
            time.sleep(0.01)
        heard = []

        def hear(message, *_):
            if "no workers" in str(message) and not heard:
                heard.append(message)
                cluster.scale(1)

        with warnings.catch_warnings():
            warnings.simplefilter("always")
            warnings.showwarning = hear
            count = finitary.distributed.count(4, 2, client=client, shards=2, directory=tmp_path)
    assert count == 1388 and heard


def test_searches_and_inference_equal_the_local_ones(client, tmp_path):
    plan = dict(client=client, directory=tmp_path, shards=3)
    search = dict(max="markov_order", top=7, where="markov_order < inf")
    found = finitary.distributed.extremes(5, 2, "period", **search, **plan)
    np.testing.assert_equal(found, finitary.extremes(5, 2, "period", **search))
    few = finitary.distributed.count(5, 2, where=["period = 2"], **plan)
    assert few == finitary.count(5, 2, where="period=2") > 0
    data = finitary.Machine(2, 2, 7).simulate(900)
    posterior = finitary.distributed.infer(data, 4, class_="general", top=3, **plan)
    assert posterior == finitary.infer(data, 4, class_="general", top=3)


def test_a_folder_of_the_first_release_is_taken_up(client, tmp_path):
    shutil.copytree(Path(__file__).parents[2] / "tests/data/dask-v1", tmp_path, dirs_exist_ok=True)
    before = recorded(tmp_path)
    plan = dict(client=client, directory=tmp_path, shards=2, edges=7)
    assert finitary.distributed.count(5, 2, **plan) == 2228
    assert finitary.distributed.histogram(5, 2, "period", **plan)["machines"].sum() == 2228
    assert before.items() < recorded(tmp_path).items() and len(recorded(tmp_path)) == 4


def test_shards_with_the_earlier_draws_are_finished_with_them(client, tmp_path):
    stored = Path(__file__).parents[2] / "tests/data/v2"
    shutil.copy(
        stored / "dirichlet-shard.ckpt", tmp_path / "dask-n3-k2-f0cf3dc74618-shard0of2.ckpt"
    )
    plan = dict(client=client, directory=tmp_path, shards=2, bin=0.25, dirichlet=1, seed=1)
    with pytest.warns(RuntimeWarning, match="earlier release"):
        found = finitary.distributed.histogram(3, 2, "entropy_rate", **plan)
    rows = (stored / "dirichlet-shards.csv").read_text().split()[1:]
    assert found["machines"].tolist() == [int(row.split(",")[1]) for row in rows]
    assert len(recorded(tmp_path)) == 2


def test_shards_with_the_earlier_starts_are_finished_with_them(client, tmp_path):
    stored = Path(__file__).parents[2] / "tests/data/v2"
    shutil.copy(stored / "trials-shard0.ckpt", tmp_path / "dask-n3-k2-32bb6b22b21e-shard0of2.ckpt")
    trials = (stored / "trials.txt").read_text().split()
    plan = dict(client=client, directory=tmp_path, shards=2, several=True, class_="general")
    with pytest.raises(ValueError, match="prior='paper'"):
        finitary.distributed.infer(trials, 3, **plan)
    with pytest.warns(RuntimeWarning) as warned:
        found = finitary.distributed.infer(trials, 3, prior="paper", **plan)
    assert any("earlier release" in str(warning.message) for warning in warned)
    assert found.models[0].log_evidence == pytest.approx(-3723.884094)
    assert len(recorded(tmp_path)) == 2
