"""--scheduler and --workers, which run a command on a Dask cluster."""

from __future__ import annotations

import functools
import logging
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import click

from tnet.core.errors import TnetError, require


def cluster_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add both options, and run the command inside the client. The command is not passed either."""

    @click.option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster, as in tcp://HOST:8786.")
    @click.option("--workers", type=click.IntRange(1), metavar="N", help="Start a local Dask cluster of N.")
    @functools.wraps(command)
    def clustered(scheduler: str | None, workers: int | None, **arguments: Any) -> Any:
        if scheduler is None and workers is None:
            return command(**arguments)
        if scheduler is not None and workers is not None:
            raise TnetError("--scheduler joins a cluster and --workers starts one; give one of them")
        if arguments.get("jobs") is not None:
            raise TnetError("--jobs counts processes outside a cluster; leave it out on a cluster")
        with ExitStack() as stack:
            if workers is not None:
                scheduler = stack.enter_context(local_cluster(workers)).scheduler_address
            stack.enter_context(_joined(scheduler))
            return command(**arguments)

    return clustered


def local_cluster(workers: int, memory_limit: int | str | None = None) -> Any:
    """New single-threaded processes that listen on loopback alone. The limit is each one's."""
    distributed = require("distributed", "dask")
    # Without an address of its own, the scheduler's status server would take a fixed port.
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        memory_limit=memory_limit or distributed.system.MEMORY_LIMIT // workers,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    )


def _joined(address: str | None) -> Any:
    distributed = require("distributed", "dask")
    cure = "give the address that `dask scheduler` prints, such as tcp://HOST:8786"
    if not address:
        raise TnetError(f"--scheduler is empty; {cure}")
    try:
        # A default client that fails to start stays the default, and later Dask calls wait on it for ever.
        distributed.Client(address, set_as_default=False).close()
        client = distributed.Client(address)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise TnetError(f"cannot reach a Dask scheduler at {address}; {cure}") from error
    if not client.nthreads():
        click.echo(f"note: the cluster at {address} has no workers yet; waiting for one", err=True)
    return client
