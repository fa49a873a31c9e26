"""Running jobs on local processes, which end when their caller does, or on a Dask cluster."""

import itertools
import os
import queue
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import joblib

from ..system.processes import when_ended

_TASKS_A_THREAD = 4  # so that none waits for its next
_FEWEST_TASKS = 16  # which also prompt an adaptive cluster to start workers
_LOOK_SECONDS = 0.2


@contextmanager
def safe_path() -> Iterator[None]:
    """Pythons that start in this block import nothing from the current folder as they start.

    Workers and their resource trackers run by `-m` or `-c`, where a user's signal.py would take
    the place of Python's own. The environment is the only setting that reaches them all.
    """
    if os.environ.get("PYTHONSAFEPATH"):
        yield
        return
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        yield
    finally:
        os.environ.pop("PYTHONSAFEPATH", None)


def run_unordered(
    function: Callable[..., Any],
    calls: Iterable[tuple[Any, ...]],
    jobs: int,
    client: Any,
    reuse: bool = False,
) -> Generator[Any, None, None]:
    """Yield `function(*call)` for each call as it finishes, with few results held at once.

    With `reuse`, the local workers of the last such run serve again, with what they have imported.
    """
    if client is None:
        parallel = joblib.Parallel(
            n_jobs=jobs,
            return_as="generator_unordered",
            batch_size=1,
            initializer=_start_worker,
            initargs=(os.getpid(), None if reuse else uuid.uuid4()),  # equal ones keep the workers
        )
        yield from parallel(joblib.delayed(function)(*call) for call in calls)
    else:
        yield from _on_cluster(function, iter(calls), client)


def _start_worker(caller_id: int, _: object) -> None:
    when_ended(caller_id, partial(os._exit, 1))


def _on_cluster(
    function: Callable[..., Any], calls: Iterator[tuple[Any, ...]], client: Any
) -> Iterator[Any]:
    """Keep a few tasks for each thread that the cluster has now: a queue's workers come and go."""
    running, finished = set[Any](), queue.SimpleQueue[Any]()
    try:
        while True:
            wanted = max(_FEWEST_TASKS, _TASKS_A_THREAD * sum(client.nthreads().values()))
            for call in itertools.islice(calls, max(0, wanted - len(running))):
                running.add(future := client.submit(function, *call, pure=False))
                future.add_done_callback(finished.put)
            if not running:
                return
            with suppress(queue.Empty):
                for _ in range(max(1, finished.qsize())):
                    running.remove(future := finished.get(timeout=_LOOK_SECONDS))
                    yield future.result()
    finally:
        for future in running:
            future.release()
