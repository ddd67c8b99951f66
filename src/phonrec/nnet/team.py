"""One network trained by several jobs at once, through JAX's distributed runtime.

All hold the same weights. Each takes its share of every batch, and their gradients are averaged.
"""

import socket
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import jax

from phonrec._errors import UserError
from phonrec.formats.files import write_text
from phonrec.jobs.waiting import pause
from phonrec.jobs.workers import Workers
from phonrec.nnet.networks import Tensor

T = TypeVar("T")
_MEETING_MINUTES = 30


def _meet(rank: int, size: int, folder: Path, host: str) -> str:
    """Returns the address of the first, once all have started."""
    with socket.create_server((host, 0)) as probe:
        write_text(folder / str(rank), f"{host}:{probe.getsockname()[1]}")
    started, names = time.monotonic(), set(map(str, range(size)))
    while not names <= {path.name for path in folder.iterdir()}:
        if time.monotonic() - started > 60 * _MEETING_MINUTES:
            raise UserError(
                f"the {size} workers did not all start within {_MEETING_MINUTES} minutes; "
                "the queue must run them at once, so ask for fewer"
            )
        pause(started)
    return (folder / "0").read_text()


def _member(
    rank: int, size: int, folder: Path, is_local: bool, function: Callable[..., T], *arguments: Any
) -> T:
    address = _meet(rank, size, folder, "127.0.0.1" if is_local else socket.gethostname())
    jax.distributed.initialize(
        address,
        size,
        rank,
        local_device_ids=[0],
        cluster_detection_method="deactivate",
        coordinator_bind_address=address,
    )
    result = function(*arguments)
    jax.distributed.shutdown()
    return result


def run_as_team(workers: Workers, size: int, function: Callable[..., T], *arguments: Any) -> T:
    if size == 1:
        return workers.run_alone(function, *arguments)
    shared = size, workers.scratch / "team", workers.are_local, function, *arguments
    return workers.run_at_once(_member, range(size), *shared)[0]


def own_share(size: int) -> slice:
    """Of a batch of `size` examples."""
    each = size // jax.process_count()
    return slice(each * jax.process_index(), each * (jax.process_index() + 1))


@cache
def _mean() -> Callable[[Tensor], Tensor]:
    return jax.pmap(lambda own: jax.lax.pmean(own, "team"), "team")


def team_mean(vector: Tensor) -> Tensor:
    return jax.device_get(_mean()(vector[None]))[0]
