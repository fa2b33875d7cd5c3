"""Runs trials on this machine's cores or on a dask.distributed cluster."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from joblib import Parallel, cpu_count, delayed, parallel_config

from controller.errors import InputError
from sim.sweep.trial import Figures, Trial, code_digest, run_trial

_WAIT_SECONDS = 30
_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:]+\]):\d{1,5}")
_RESUME = "Finished trials are saved: run the same command again to go on."


def _keyed(key: str, trial: Trial) -> tuple[str, Figures]:
    return key, run_trial(trial)


def on_this_machine(trials: Sequence[Trial], jobs: int | None) -> Iterator[tuple[str, Figures]]:
    """Yield each trial's key and figures as it finishes."""
    workers = min(jobs or cpu_count(), len(trials))
    with parallel_config("loky", inner_max_num_threads=1):
        parallel = Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    yield from parallel(delayed(_keyed)(trial.key, trial) for trial in trials)


def _connect(address: str) -> Any:
    if not _ADDRESS.fullmatch(address):
        raise InputError(f'--scheduler "{address}" is not an address. Write tcp://HOST:PORT.')
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs dask. Install it with `cefctl[cluster]`.") from None
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"No dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None


def _require_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_WAIT_SECONDS)
    except TimeoutError:
        raise InputError(
            f"The scheduler at {address} has no workers. Start some with `dask worker {address}`."
        ) from None
    digests = client.run(code_digest, on_error="return")
    if mismatched := [worker for worker, digest in digests.items() if digest != code_digest()]:
        raise InputError(
            f"The worker at {mismatched[0]} has no cefctl, or another version of it, so its "
            "results could differ. Install this version there, and restart the worker."
        )


def on_a_cluster(trials: Sequence[Trial], address: str) -> Iterator[tuple[str, Figures]]:
    """A task carries its own data, so the scheduler can rerun it when its worker dies."""
    with _connect(address) as client:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker, as_completed

        _require_workers(client, address)
        futures = [client.submit(_keyed, trial.key, trial, pure=False) for trial in trials]
        try:
            for future in as_completed(futures, loop=client.loop):
                yield future.result()
        except (CancelledError, KilledWorker, OSError) as error:
            raise InputError(f"The cluster at {address} gave up ({error}). {_RESUME}") from None
