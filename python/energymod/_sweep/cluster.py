"""A Dask cluster as a pool."""

import logging
import math
import pickle
import pkgutil
import sys
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from .. import _version
from .._link.fingerprint import is_installed
from .grid import Grid
from .pools import Pool

_CONNECT_SECONDS = 10
_INSTALL = f"Install gr-energymod {_version.__version__} for the scheduler and for every worker."


@contextmanager
def cluster(grid: Grid, address: str) -> Iterator[Pool]:
    """Dask runs the tasks of a lost worker again, and they give the same answers."""
    client = _connect(address)
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        census = _Census(client, address)
        while not census.threads():
            time.sleep(0.2)
        # A task's result, unlike scattered data, is made again when its worker dies.
        shared = client.submit(pickle.loads, _packed(grid), pure=False)
        executor = client.get_executor(pure=False)
        yield Pool(
            lambda task, *rest: executor.submit(task, shared, *rest), lambda: census.threads() or 1
        )
    except KilledWorker:
        raise OSError(
            "Several Dask workers died on one task. See their logs; they may need more memory."
        ) from None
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


class _Census:
    """Counts the cluster's threads once a second, and checks each worker when it first appears."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._workers: dict[str, int] = {}
        self._taken = -math.inf

    def threads(self) -> int:
        if time.monotonic() > self._taken + 1:
            workers = self._client.nthreads()
            if not workers and (self._workers or self._taken == -math.inf):
                logging.getLogger("gnuradio.energymod").warning(
                    f"The scheduler has no workers. Waiting for one: dask worker {self._address}"
                )
            if new := list(workers.keys() - self._workers.keys()):
                self._check(new)
            self._workers, self._taken = workers, time.monotonic()
        return sum(self._workers.values())

    def _check(self, workers: list[str]) -> None:
        """With a function of Python's own: one of ours would crash a worker that lacks it."""
        name = f"{_version.__name__}:__version__"
        answers = self._client.run(pkgutil.resolve_name, name, workers=workers, on_error="return")
        for worker, answer in answers.items():
            if isinstance(answer, ImportError):
                raise OSError(f"The worker {worker} lacks gr-energymod ({answer}). {_INSTALL}")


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
