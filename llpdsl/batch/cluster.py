"""All that touches Dask: joining or starting a cluster, and keeping each worker's state."""

from __future__ import annotations

import logging
import pickle
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

import dask.config
from distributed import Client, KilledWorker, LocalCluster, WorkerPlugin, get_worker

from llpdsl.batch.scenario import Scenario
from llpdsl.batch.worker import Record, SharedWork, WorkerState, failure
from llpdsl.errors import Error, UsageError
from llpdsl.native.threads import Stop

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.1
_QUIET_SECONDS = 2
_LOST = "the connection to the cluster was lost"
_LOCAL = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "logging": {"distributed": "critical"},
}


class _StatePlugin(WorkerPlugin):  # type: ignore[misc]
    """The scheduler hands this to each worker, also to one that joins later or is restarted."""

    def __init__(self, shared: SharedWork) -> None:
        self.shared = pickle.dumps(shared)

    def setup(self, worker: Any) -> None:
        self.state = WorkerState(pickle.loads(self.shared), worker.local_directory)
        del self.shared

    def teardown(self, worker: Any) -> None:
        with suppress(AttributeError):
            self.state.close()


def _answer(plugin: str, scenario: Scenario) -> Record | Error:
    worker = get_worker()
    answer: Record | Error = worker.plugins[plugin].state.answer(scenario)
    if isinstance(answer, dict) and "stats" in answer:
        answer["stats"]["worker"] = worker.address
    return answer


class Workers:
    """The workers of a cluster, each of which holds the shared work. Its length is that of the pending scenarios."""

    def __init__(self, client: Any, plugin: str) -> None:
        self._client, self._plugin = client, plugin
        self._done: SimpleQueue[Any] = SimpleQueue()
        self._pending: dict[Any, tuple[int, Scenario]] = {}
        self._had_workers = True

    def __len__(self) -> int:
        return len(self._pending)

    def threads(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def submit(self, number: int, scenario: Scenario) -> None:
        future = self._client.submit(_answer, self._plugin, scenario, pure=False)
        self._pending[future] = number, scenario
        future.add_done_callback(self._done.put)

    def next_done(self, stop: Stop) -> tuple[int, Scenario, Record | Error | None]:
        """The worker's answer, which is None if workers kept dying while they held the scenario."""
        looked = time.monotonic()
        while True:
            stop.check()
            with suppress(Empty):
                future = self._done.get(timeout=_POLL_SECONDS)
                break
            if self._client.status == "closed":
                raise UsageError(_LOST)
            if time.monotonic() - looked > _QUIET_SECONDS:
                self._look_for_workers()
                looked = time.monotonic()
        number, scenario = self._pending.pop(future)
        try:
            return number, scenario, future.result()
        except KilledWorker:
            return number, scenario, None
        except CancelledError:
            raise UsageError(_LOST) from None
        except Exception as error:
            return number, scenario, failure(f"the cluster failed on this scenario: {error!r}")
        finally:
            future.release()

    def _look_for_workers(self) -> None:
        """Having none is no error, since a cluster that grows on demand starts that way."""
        if self._client.status != "running":
            return
        with suppress(OSError):  # `next_done` reports a lost connection
            has_workers = bool(self._client.nthreads())
            if self._had_workers and not has_workers:
                note = "note: the cluster at %s has no workers, so the batch waits for one. Start one: dask worker %s"
                address = self._client.scheduler.address
                logging.getLogger("llpdsl.work").warning(note, address, address)
            self._had_workers = has_workers


@contextmanager
def workers_for(shared: SharedWork, cluster: object, workers: int) -> Iterator[Workers]:
    with ExitStack() as stack:
        cluster = stack.enter_context(local_cluster(workers)) if cluster is None else cluster
        client = cluster if isinstance(cluster, Client) else _connect(cluster, stack)
        plugin = f"llpdsl-{uuid.uuid4().hex}"
        stack.callback(_unregister, client, plugin)
        try:
            client.register_plugin(_StatePlugin(shared), name=plugin)
        except Exception as error:
            fix = "The scheduler and each worker need this version of llpdsl, and the data must be picklable."
            raise UsageError(f"the cluster cannot take this work: {error!r}", None, fix) from None
        yield Workers(client, plugin)


@contextmanager
def local_cluster(workers: int) -> Iterator[Any]:
    """On loopback only, since whoever reaches a Dask scheduler can run code on it."""
    with (
        dask.config.set(_LOCAL),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        yield cluster


def _connect(cluster: object, stack: ExitStack) -> Any:
    def has_no_traceback(record: logging.LogRecord) -> bool:
        return not record.exc_info

    log = logging.getLogger("distributed.client")  # it logs a traceback for a lost connection, which is reported here
    log.addFilter(has_no_traceback)
    stack.callback(log.removeFilter, has_no_traceback)
    try:
        return stack.enter_context(Client(cluster, timeout=_CONNECT_SECONDS, set_as_default=False))
    except (OSError, ValueError, TypeError) as error:
        fix = "Give a running scheduler's address, as tcp://HOST:8786."
        raise UsageError(f"cannot join the cluster at `{cluster}`: {error}", None, fix) from None


def _unregister(client: Any, plugin: str) -> None:
    if client.status == "running":
        with suppress(Exception):  # the results are in, and a worker that has gone holds nothing
            client.unregister_worker_plugin(plugin)
