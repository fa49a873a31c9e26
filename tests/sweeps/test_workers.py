"""A sweep takes the workers that fit, reuses them if that is safe, and follows a cluster."""

import importlib
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import joblib
import psutil
import pytest
from processes import wait_until

import cfmimo_lite as cf
from cfmimo_lite.sweeps import grid
from cfmimo_lite.sweeps.workers import run_unordered
from cfmimo_lite.system import memory

SWEEP = "sweep num_aps=4 num_users=2 --schemes full-power --drops 1000 --out o"
REPRODUCE = "reproduce num_aps=4 num_users=2 ap_counts=4 drops=2 --out o"


@pytest.fixture
def started(monkeypatch, undrawn):
    """The number of workers that each sweep asks for on ten cores. The work stays here."""
    counts = []

    def run_here(function, calls, jobs, *more):
        counts.append(jobs)
        return run_unordered(function, calls, 1, *more)

    monkeypatch.setattr(grid, "run_unordered", run_here)
    monkeypatch.setattr(joblib, "cpu_count", lambda: 10)
    return counts


def test_the_default_is_as_many_workers_as_fit(cfmimo, started, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 0.9e9)
    assert cfmimo(SWEEP)[0] == 0 and 1 < started[0] < 10
    status, _, err = cfmimo(f"{SWEEP} --jobs {started[0] + 1}")
    assert status == 1 and "memory" in err


def test_with_memory_to_spare_the_default_is_every_core(cfmimo, started, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 100e9)
    assert cfmimo(SWEEP)[0] == 0 and started == [10]


@pytest.mark.parametrize("line", [SWEEP, REPRODUCE])
def test_the_default_is_refused_only_if_one_worker_does_not_fit(cfmimo, started, monkeypatch, line):
    monkeypatch.setattr(memory, "available_bytes", lambda: 0.05e9)
    assert "memory" in cfmimo(line)[2]
    monkeypatch.setattr(memory, "available_bytes", lambda: 0.25e9)
    assert cfmimo(line)[0] == 0 and started == [1]


@pytest.mark.slow
def test_a_second_sweep_starts_no_workers():
    def children_after_a_sweep():
        cf.sweep(cf.Scenario(4, 2), schemes=["full-power"], jobs=2)
        return set(psutil.Process().children())

    first = children_after_a_sweep()
    assert len(first) >= 2 and children_after_a_sweep() <= first


@pytest.mark.slow
def test_workers_never_run_an_old_version_of_the_users_function(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for power in (0.5, 0.125):
        (tmp_path / "edited.py").write_text(f"def rule(_): return [{power}] * 2")
        monkeypatch.delitem(sys.modules, "edited", raising=False)
        scheme = cf.Scheme("own", powers=importlib.import_module("edited").rule)
        assert set(cf.sweep(cf.Scenario(4, 2), schemes=[scheme], jobs=2)["power"]) == {power}


@pytest.mark.slow
def test_the_tasks_follow_a_cluster_that_starts_empty_then_grows_and_shrinks(tmp_path):
    from distributed import Client, LocalCluster

    def task(number):
        while not (tmp_path / "go").exists():
            time.sleep(0.02)
        return number

    def calls():
        for number in range(150):
            held.append(number + 1 - len(results))
            yield (number,)

    def sweep():
        for result in run_unordered(task, calls(), 1, client):
            results.append(result)

    held, results = [], []
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with (
        LocalCluster(n_workers=0, threads_per_worker=5, processes=False, **local) as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        running = pool.submit(sweep)
        try:
            wait_until(lambda: len(held) == 16)
            cluster.scale(4)
            wait_until(lambda: len(held) == 80)  # though no task has ended
            cluster.scale(1)
            wait_until(lambda: len(client.nthreads()) == 1)
        finally:
            (tmp_path / "go").touch()
        running.result()
    assert sorted(results) == list(range(150)) and max(held[80:]) == 20
