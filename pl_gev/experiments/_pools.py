"""Where trials run: in this process, in local workers, or on a Dask cluster."""

import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pkgutil import resolve_name
from typing import Any

from pl_gev import __version__
from pl_gev._base.checks import check_count
from pl_gev._base.errors import require
from pl_gev.experiments._tasks import Outcome, Task

Finished = Generator[tuple[Task, Outcome], None, None]
#: Runs tasks, and yields each as it ends. Closing the generator abandons the rest.
Pool = Callable[[list[Task]], Finished]

_CONNECT_SECONDS = 10
# An idle worker ends by itself, so none is left for long behind a run that was killed.
_IDLE_SECONDS = 10
# Looked up by a function of the standard library, which a machine without pl_gev can unpickle.
_VERSION = "pl_gev:__version__"
_INSTALL = f"Install pl_gev {__version__} for the scheduler and every worker, and restart them."


@contextmanager
def open_pool(workers: int | None, scheduler: str | None, progress: bool) -> Iterator[Pool]:
    if scheduler is None:
        count = None if workers is None else check_count("workers", workers)
        yield partial(_locally, count, progress)
        return
    if workers is not None:
        raise ValueError("Give workers or scheduler, not both: a cluster has its own workers.")
    if not isinstance(scheduler, str) or not scheduler:
        raise ValueError(f'scheduler must be an address like "tcp://host:8786"; got {scheduler!r}.')
    distributed = require("distributed", "dask")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"Cannot reach a Dask scheduler at {scheduler!r}: {error}. Check that it is running."
        ) from error
    try:
        if fault := _scheduler_fault(client) or _workers_fault(client):
            raise ValueError(fault)
        yield partial(_on_cluster, distributed, client)
    finally:
        client.close()


def _locally(workers: int | None, progress: bool, tasks: list[Task]) -> Finished:
    if len(tasks) > 1 and workers != 1:
        yield from _in_processes(workers, tasks)
        return
    for task in tasks:
        trial = replace(task.trial, progress=progress and len(tasks) == 1)
        yield task, replace(task, trial=trial).run()


def _in_processes(workers: int | None, tasks: list[Task]) -> Finished:
    # Unlike multiprocessing, loky needs no main guard, and can send a notebook's functions.
    import loky

    # An executor for each worker, so that a crash takes no trial with it but its own.
    start = partial(
        loky.ProcessPoolExecutor, 1, timeout=_IDLE_SECONDS, env={"OMP_NUM_THREADS": "1"}
    )
    waiting = deque(tasks)
    idle = [start() for _ in range(min(workers or loky.cpu_count(), len(tasks)))]
    busy: dict[Any, tuple[Task, Any]] = {}
    try:
        while waiting or busy:
            while waiting and idle:
                task, executor = waiting.popleft(), idle.pop()
                busy[executor.submit(task.run)] = task, executor
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                task, executor = busy.pop(future)
                if future.exception() is not None:
                    executor.shutdown(kill_workers=True)
                    executor = start()
                idle.append(executor)
                yield task, _collect(future)
    finally:
        for executor in idle:
            executor.shutdown()
        for _, executor in busy.values():
            executor.shutdown(kill_workers=True)


class _RunWhenUnpickled:
    """Dask drops a worker that cannot unpickle a task. Sent as bytes, the task fails instead."""

    def __init__(self, task: Task) -> None:
        self._task = task

    def __reduce__(self) -> tuple[Any, ...]:
        return Task.run, (self._task,)


def _on_cluster(distributed: Any, client: Any, tasks: list[Task]) -> Finished:
    import cloudpickle

    futures = {
        client.submit(pickle.loads, cloudpickle.dumps(_RunWhenUnpickled(task)), pure=False): task
        for task in tasks
    }
    for future in distributed.as_completed(futures, loop=client.loop):
        yield futures.pop(future), _collect(future)


def _scheduler_fault(client: Any) -> str | None:
    try:
        client.run_on_scheduler(resolve_name, _VERSION)
    except (ImportError, AttributeError) as error:
        return f"The Dask scheduler cannot import pl_gev ({error}). {_INSTALL}"
    return None


def _workers_fault(client: Any) -> str | None:
    for address, found in client.run(resolve_name, _VERSION, on_error="return").items():
        if isinstance(found, ImportError | AttributeError):
            return f"The Dask worker at {address} cannot import pl_gev ({found}). {_INSTALL}"
        if isinstance(found, str) and found != __version__:
            return f"The Dask worker at {address} has pl_gev {found}. {_INSTALL}"
    return None


def _collect(future: Any) -> Outcome:
    """A task catches its own errors, so any that arrives here is its worker's."""
    try:
        outcome: Outcome = future.result()
    except ImportError as error:
        return Outcome(
            error=f"The worker cannot import what the trial needs ({error}). Install pl_gev "
            f"{__version__}, and any module with your rules, for every worker."
        )
    except Exception as error:
        return Outcome(error=f"The worker died or was lost ({type(error).__name__}).\n\n{error}")
    return outcome
