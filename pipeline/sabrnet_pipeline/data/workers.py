"""Where tasks run: in this machine's processes, or on a dask cluster. One loop feeds either."""

import contextlib
import itertools
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from typing import NamedTuple, TypeVar

from sabrnet._cores import count_cores
from sabrnet_pipeline.data.settings import ClusterSettings
from sabrnet_pipeline.stage import StageError

TASKS_PER_THREAD = 2  # submitted at a time: enough to keep every thread busy, few enough to bound memory

Task = TypeVar("Task")
Result = TypeVar("Result")


class Pool(NamedTuple):
    executor: Executor
    count_threads: Callable[[], int]  # a function, because a cluster's workers come and go


def run_tasks(
    work: Callable[[Task], Result],
    tasks: Iterable[Task],
    finish: Callable[[Task, Result], None],
    settings: ClusterSettings,
) -> None:
    """Do `work` on the pool, and pass each result to `finish` here, in the order in which they arrive."""
    waiting = iter(tasks)
    running: dict[Future[Result], Task] = {}
    with _local_pool(settings) if settings.scheduler is None else _dask_pool(settings) as pool:
        while True:
            room = max(TASKS_PER_THREAD * pool.count_threads() - len(running), 0)
            running |= {pool.executor.submit(work, task): task for task in itertools.islice(waiting, room)}
            if not running:
                return
            for future in wait(running, settings.patience_seconds, FIRST_COMPLETED).done:
                finish(running.pop(future), _result(future, settings))


def _result(future: Future[Result], settings: ClusterSettings) -> Result:
    if settings.scheduler is None:
        return future.result()
    try:
        return future.result()
    except Exception as error:  # whatever a worker raised, or a cancellation by the scheduler
        raise StageError(
            f"a task failed on the cluster at {settings.scheduler}: {type(error).__name__}: {error}. "
            "The scheduler and every worker need this version of sabrnet; their logs may say more"
        ) from error


@contextlib.contextmanager
def _local_pool(settings: ClusterSettings) -> Iterator[Pool]:
    """Use processes, as the solver's set-up holds the GIL, and spawn them, as a fork can deadlock."""
    processes = settings.processes or count_cores()
    executor: Executor
    if processes == 1:
        executor = ThreadPoolExecutor(1)
    else:
        executor = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        yield Pool(executor, lambda: processes)
    except BrokenExecutor:
        raise StageError(
            "a worker process died, perhaps for lack of memory: lower cluster.processes, and `dvc repro` "
            "goes on from here"
        ) from None
    finally:
        executor.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and exit if it is killed: an orphaned worker would wait for ever."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def exit_after_parent() -> None:
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_after_parent, daemon=True).start()


@contextlib.contextmanager
def _dask_pool(settings: ClusterSettings) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise StageError("cluster.scheduler is set, which needs dask: install sabrnet[cluster]") from None

    address, patience = settings.scheduler, settings.patience_seconds
    try:
        client = Client(address, timeout=patience, set_as_default=False, direct_to_workers=False)
    except (OSError, ValueError) as error:
        raise StageError(
            f"cannot reach the dask scheduler at {address} ({error}): start it with `dask scheduler`, "
            "or set cluster.scheduler to null to label on this machine"
        ) from None

    def count_threads() -> int:
        try:
            client.wait_for_workers(1, timeout=patience)
            return max(sum(client.nthreads().values()), 1)
        except TimeoutError:
            raise StageError(
                f"the dask scheduler at {address} has had no worker for {patience:g} s: "
                f"start some with `dask worker {address}`"
            ) from None
        except Exception as error:  # a client that has lost its scheduler fails in many ways
            raise StageError(
                f"lost the dask scheduler at {address}: `dvc repro` goes on from here"
            ) from error

    with client:
        yield Pool(client.get_executor(pure=False), count_threads)
