"""Solve markets on a Dask cluster, which places the tasks and redoes a dead worker's."""

from __future__ import annotations

import logging
import pickle
import queue
import time
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from itertools import islice
from typing import TYPE_CHECKING, Any

from pricepoint.many.outcome import Outcome, killed, version
from pricepoint.many.worker import work
from pricepoint.model.errors import InputError, warn

if TYPE_CHECKING:
    from pricepoint.many.task import Task

_CONNECT_SECONDS = 4
_POLL_SECONDS = 1.0
_QUIET_SECONDS, _PATIENT_SECONDS = 3, 120  # without workers: until a warning, and until an error
_AHEAD = 4  # tasks in the cluster for each of its threads
_RESUME = "Then run the same command again, which redoes no finished market."


@contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """Yield a client of the scheduler at an address. A client, or None, is yielded as it is."""
    if scheduler is None:
        yield None
        return
    if find_spec("distributed") is None:
        raise InputError(
            '--scheduler needs Dask, which is an optional extra: pip install "pricepoint[dask]".'
        )
    from distributed import Client

    if isinstance(scheduler, Client):
        yield scheduler
        return
    if not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(
            f"--scheduler is {scheduler!r}. Give the address that `dask scheduler` prints."
        )
    with _quiet():
        try:
            client = Client(scheduler.strip(), timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # Dask raises many kinds, by what is wrong with the address
            raise _unreachable(scheduler, error) from None
        try:
            yield client
        finally:
            with suppress(OSError):
                client.close()


def solve_on_cluster(tasks: Iterator[Task], client: Any) -> Generator[Outcome]:
    """Yield outcomes as they come."""
    cluster, suspects = _Cluster(client), list["Task"]()
    try:
        yield from cluster.solve(tasks, suspects)
        # Dask blames all the tasks that a dying worker held. Tried alone, only the guilty fail.
        for task in suspects:
            guilty: list[Task] = []
            yield from cluster.solve(iter([task]), guilty)
            if guilty:
                yield killed(task.name)
    except (OSError, CancelledError):
        raise InputError(f"The scheduler was lost. Start it and its workers. {_RESUME}") from None


class _Cluster:
    """Keeps the workers supplied, with so few tasks ahead that memory doesn't grow with them."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._threads = 0
        self._counted = -_POLL_SECONDS
        self._staffed = time.monotonic()
        self._warned = False

    def solve(self, tasks: Iterator[Task], suspects: list[Task]) -> Iterator[Outcome]:
        """Yield outcomes, and add to `suspects` the tasks whose workers kept dying."""
        from distributed import KilledWorker

        pending: dict[Any, Task] = {}
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            while True:
                room = _AHEAD * max(self._count_threads(), 1) - len(pending)
                for task in islice(tasks, max(room, 0)):
                    future = self._submit(task)
                    pending[future] = task
                    future.add_done_callback(done.put)
                if not pending:
                    return
                try:
                    future = done.get(timeout=_POLL_SECONDS)
                    outcome = future.result(timeout=_POLL_SECONDS)
                except queue.Empty:
                    continue
                except TimeoutError:  # its worker died before it handed the outcome over
                    future.add_done_callback(done.put)
                    continue
                except KilledWorker:
                    suspects.append(pending.pop(future))
                    continue
                except (InputError, OSError, CancelledError):
                    raise
                except Exception as error:
                    raise InputError(
                        f"The cluster can't run pricepoint: {error!r}. Install pricepoint[dask] "
                        f"{version()} on the scheduler and on every worker."
                    ) from None
                del pending[future]
                future.release()
                yield outcome
        finally:
            for future in pending:
                future.release()

    def _submit(self, task: Task) -> Any:
        if self._client.status != "running":
            raise CancelledError
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            request = version(), task.threads, pickle.dumps(task)
            return self._client.submit(work, *request, pure=False)

    def _count_threads(self) -> int:
        """Return the cluster's size, which may change at any time."""
        now = time.monotonic()
        if now - self._counted < _POLL_SECONDS:
            return self._threads
        if self._client.status != "running":
            raise CancelledError
        self._threads, self._counted = sum(self._client.nthreads().values()), now
        if self._threads:
            self._staffed = now
        elif now - self._staffed > _PATIENT_SECONDS:
            raise InputError(
                f"The scheduler has had no workers for {_PATIENT_SECONDS} seconds. "
                f"Start some with `dask worker ADDRESS`. {_RESUME}"
            )
        elif now - self._staffed > _QUIET_SECONDS and not self._warned:
            self._warned = True
            warn(["The scheduler has no workers. Waiting for one: run `dask worker ADDRESS`."])
        return self._threads


def _unreachable(address: str, error: Exception) -> InputError:
    cause = error.__cause__ or error
    why = str(cause).rpartition(">: ")[2].partition("\n")[0].rstrip(".") or "no answer"
    advice = "Check the address, and that `dask scheduler` is running there."
    if address.startswith("tls://"):
        advice += " Dask's configuration must name the TLS certificates and key."
    return InputError(f"The scheduler at {address} can't be reached ({why}). {advice}")


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep Dask from logging tracebacks for the failures that get a message of ours."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)
