# SPDX-License-Identifier: GPL-3.0-or-later
"""A Dask cluster as a pool."""

import logging
import math
import pickle
import pkgutil
import sys
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _version
from .._link.fingerprint import is_installed
from .grid import Grid
from .pools import POLL_SECONDS, Pool, Task

_CONNECT_SECONDS = 10
# As many as Dask itself allows.
_MOST_DEATHS = 3
_DEATHS = "Several Dask workers died on one task. See their logs; they may need more memory."
_INSTALL = f"Install gr-energymod {_version.__version__} for the scheduler and for every worker."
_VERSION_NAMES = (
    "sys:version_info.major",
    "sys:version_info.minor",
    "numpy:__version__",
    f"{_version.__name__}:__version__",
)


@contextmanager
def cluster(grid: Grid, address: str) -> Iterator[Pool]:
    """The tasks of a lost worker run again, and they give the same answers."""
    client = _connect(address)
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        pool = _Cluster(grid, client, address)
        while not pool.workers:
            time.sleep(POLL_SECONDS)
            pool.take_census()
        yield pool
    except KilledWorker:
        raise OSError(_DEATHS) from None
    except Exception as error:
        if isinstance(error, CancelledError | CommClosedError) or client.status != "running":
            raise OSError(
                f"Lost the Dask scheduler at {address}. Run the sweep again when it is back."
            ) from None
        if "deserializ" in str(error):
            raise OSError(f"The cluster cannot read the sweep's tasks. {_INSTALL}") from error
        raise
    finally:
        client.close(timeout=2)


@dataclass
class _Worker:
    """A worker that has passed the check, and its unfinished tasks."""

    threads: int
    executor: Any
    grid: Any
    futures: list[Future[Any]] = field(default_factory=list)

    @property
    def load(self) -> float:
        self.futures = [future for future in self.futures if not future.done()]
        return len(self.futures) / self.threads


class _Cluster(Pool):
    """Names a worker for each task, since Dask would give work to one that has just joined."""

    def __init__(self, grid: Grid, client: Any, address: str) -> None:
        super().__init__(grid, 0)
        self._client, self._address = client, address
        self._checked: dict[str, _Worker] = {}
        self._stranded: list[Future[Any]] = []
        self._deaths = Counter[Task]()
        self._counted = -math.inf
        packed = _packed(grid)
        _check_scheduler(client, address)
        # Mere bytes harm no worker. Unlike scattered data, they outlive the one that holds them.
        self._packed = client.submit(bytes, packed, pure=False)
        self.take_census()

    def collect(self) -> None:
        if not self.running:  # There is no worker to send a task to.
            time.sleep(POLL_SECONDS)
        super().collect()
        self.take_census()

    def _start(self, task: Task) -> Future[Any]:
        worker = min(self._checked.values(), key=lambda worker: worker.load)
        worker.futures.append(worker.executor.submit(task.function, worker.grid, *task.arguments))
        return worker.futures[-1]

    def take_census(self) -> None:
        """Once a second, check the workers that have joined, and relieve those that have left."""
        if time.monotonic() < self._counted + 1:
            return
        threads = self._client.nthreads()
        if not threads and (self._checked or self._counted == -math.inf):
            logging.getLogger("gnuradio.energymod").warning(
                f"The scheduler has no workers. Waiting for one: dask worker {self._address}"
            )
        for address in self._checked.keys() - threads.keys():
            self._stranded += self._checked.pop(address).futures
        for address in _checked_workers(self._client, list(threads.keys() - self._checked.keys())):
            there = {"pure": False, "workers": [address]}
            grid = self._client.submit(pickle.loads, self._packed, **there)
            executor = self._client.get_executor(**there)
            self._checked[address] = _Worker(threads[address], executor, grid)
        self.workers = sum(worker.threads for worker in self._checked.values())
        self._counted = time.monotonic()
        if self._checked and self._stranded:
            self._relieve()

    def _relieve(self) -> None:
        lost, self._stranded = [future for future in self._stranded if future in self.running], []
        self._deaths.update(self.running[future] for future in lost)
        if max(self._deaths.values(), default=0) > _MOST_DEATHS:
            raise OSError(_DEATHS)
        self._start_again(lost)
        for future in lost:
            future.cancel()


def _checked_workers(client: Any, workers: list[str]) -> list[str]:
    """Those that answered. A function of ours could crash them, so Python's own is sent."""
    answers: dict[str, list[Any]] = {worker: [] for worker in workers}
    for name in _VERSION_NAMES if workers else ():
        found = client.run(pkgutil.resolve_name, name, workers=workers, on_error="return")
        for worker in workers:
            answers[worker].append(found.get(worker, OSError()))
    # One that has died meanwhile is no fault of the user's.
    alive = [w for w in workers if not any(isinstance(each, OSError) for each in answers[w])]
    for worker in alive:
        _require_same_versions(f"The worker {worker}", *answers[worker])
    return alive


def _check_scheduler(client: Any, address: str) -> None:
    """It unpickles the tasks' arrays, but runs none of their code, so its Python may differ."""
    answers: list[Any] = [*sys.version_info[:2]]
    for name in _VERSION_NAMES[2:]:
        try:
            answers.append(client.run_on_scheduler(pkgutil.resolve_name, name))
        except ImportError as error:
            answers.append(error)
    _require_same_versions(f"The scheduler {address}", *answers)


def _require_same_versions(who: str, major: int, minor: int, numpy: Any, ours: Any) -> None:
    """Code is pickled for one minor version of Python, and arrays for one major one of NumPy."""
    python = "{}.{}".format(*sys.version_info)
    if f"{major}.{minor}" != python:
        raise OSError(
            f"{who} has Python {major}.{minor}, and this machine {python}, so it cannot run what "
            f"is sent. Stop it, or start it with Python {python}."
        )
    if isinstance(ours, Exception):
        raise OSError(f"{who} lacks gr-energymod ({ours}). {_INSTALL}")
    wanted = np.__version__.partition(".")[0]
    if str(numpy).partition(".")[0] != wanted:
        raise OSError(
            f"{who} has NumPy {numpy}, and this machine {np.__version__}, so they cannot exchange "
            f'arrays. Stop it, or start it again after: pip install "numpy=={wanted}.*"'
        )
    if ours != _version.__version__:
        raise ValueError(
            f"{who} has gr-energymod {ours}, and this machine {_version.__version__}, so their "
            f"results could differ. {_INSTALL}"
        )


def _connect(address: str) -> Any:
    if not isinstance(address, str) or not address.strip():
        raise ValueError(f"scheduler must be an address such as tcp://host:8786, not {address!r}.")
    try:
        from distributed import Client
        from distributed.comm import resolve_address
    except ImportError:
        raise ImportError("A scheduler needs Dask. Install it: pip install distributed") from None
    try:
        resolve_address(address)  # A client that fails on a malformed one is slow to go away.
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(
            f"No Dask scheduler answers at {address} ({error}). Give the address that "
            "`dask scheduler` prints, such as tcp://host:8786."
        ) from None


def _packed(grid: Grid) -> bytes:
    """The grid with the user's own code in it, since the workers have none of the user's files."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for name, module in list(sys.modules.items())
        if str(getattr(module, "__file__", "")).endswith(".py")
        and getattr(module, "__name__", None) == name
        and not (is_installed(name) or name in registered)
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(grid))
    except (TypeError, pickle.PicklingError) as error:
        raise ValueError(
            f"Your receiver or fading model cannot be sent to the cluster: {error}. Make it use "
            "only functions, classes and arrays, or install it on every worker."
        ) from None
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
