"""Computes tiles on a Dask cluster. Each task carries its lattices, so the workers need no shared files."""

import contextlib
import functools
import logging
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import joblib
import numpy as np

from latdist_cli.distance.method import Method
from latdist_cli.distance.shapes import Shapes, shapes_of
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.matrix.compute import Keep, complete_tile
from latdist_cli.matrix.plan import Plan
from latdist_cli.matrix.tile_log import TileResult
from latdist_cli.matrix.tiles import Tile
from latdist_cli.support.errors import LatdistError, cause_of

try:
    import distributed
except ImportError:
    raise LatdistError('--scheduler needs Dask: run `pip install "dask[distributed]"`') from None
except ValueError as error:  # Dask reads its configuration as it is imported
    raise LatdistError(" ".join(str(error).split())) from None

CONNECT_SECONDS = 5
COUNT_SECONDS = 2
REGROW_FACTOR = 1.25
CACHED_BLOCKS = 256

Blocks = Sequence[tuple[Lattice, ...]]


@functools.lru_cache(CACHED_BLOCKS)
def block_shapes(lattices: tuple[Lattice, ...]) -> Shapes:
    return shapes_of(lattices)


def compute_on_worker(begun: TileResult, blocks: Blocks, metrics: tuple[str, ...], method: Method) -> TileResult:
    """`blocks` are the tile's rows and, off the diagonal, its columns."""
    parts = [block_shapes(block) for block in blocks]
    shapes = np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)
    tile = Tile(range(len(blocks[0])), range(len(shapes) - len(blocks[-1]), len(shapes)))
    return complete_tile(begun, tile, shapes, metrics, method)


def task_for(plan: Plan, begun: TileResult) -> Any:
    tile = plan.tiling.tile(begun.number)
    blocks = [tuple(plan.compared[block.start : block.stop]) for block in dict.fromkeys(tile)]
    # Bound, not passed: joblib would scatter a large argument, and it would be lost with the worker that held it.
    return joblib.delayed(functools.partial(compute_on_worker, begun, blocks, plan.metrics, plan.method))()


class Cluster(distributed.Client):  # type: ignore[misc]
    """A client that makes up for what joblib's backend does not notice."""

    def __init__(self, address: str) -> None:
        super().__init__(address, timeout=CONNECT_SECONDS, set_as_default=False)
        self.failure: str | None = None
        self.cores, self.counted = 0, -np.inf

    def ncores(self) -> dict[str, int]:
        """Given one core joblib would compute here, and given none it would not wait for workers in a queue."""
        return {"all": max(2, self.cores)}

    def submit(self, function: Callable[..., Any], *args: Any, key: str | None = None, **keywords: Any) -> Any:
        """A worker that cannot unpickle a task shuts down. Sealed, the task merely fails where latdist is missing."""
        sealed = pickle.dumps(functools.partial(function, *args, **keywords))
        future = super().submit(lambda: pickle.loads(sealed)(), key=key, pure=False)
        future.add_done_callback(self.note_failure)
        return future

    def note_failure(self, future: Any) -> None:
        """joblib would wait for ever for a task that Dask has given up."""
        if future.status == "error":
            self.failure = repr(future.exception())

    def check(self) -> None:
        """To be called now and then during `compute`, from another thread."""
        if self.failure is not None:
            raise LatdistError(f"a Dask worker failed (each needs this release of latdist): {self.failure[:300]}")
        if self.status == "running" and time.monotonic() - self.counted > COUNT_SECONDS:
            with contextlib.suppress(OSError, RuntimeError):  # the status tells whether the scheduler is gone
                self.cores = sum(self.nthreads(callback_timeout=COUNT_SECONDS).values())
            self.counted = time.monotonic()
        if self.status != "running":
            raise LatdistError("the connection to the Dask scheduler was lost")

    def compute_tiles(self, plan: Plan, tiles: Iterator[TileResult], keep: Keep) -> None:
        """joblib fixes how many tasks are under way when it starts, so it is started anew as the cluster grows."""
        outgrown = True

        def tasks(cores: int) -> Iterator[Any]:
            nonlocal outgrown
            for begun in tiles:
                yield task_for(plan, begun)
                if outgrown := self.cores > REGROW_FACTOR * cores:
                    return

        with joblib.parallel_config("dask", client=self):
            while outgrown:
                outgrown, cores = False, self.ncores()["all"]
                try:
                    for result in joblib.Parallel(-1, return_as="generator_unordered")(tasks(cores)):
                        keep(result)
                except LatdistError:
                    raise
                except Exception as error:
                    self.failure = repr(error) if self.status == "running" else None
                    self.check()


def why_unreachable(address: str, error: Exception) -> str:
    """Dask's own words do not say which file is missing, nor that a dropped connection may be a refusal."""
    try:
        security = distributed.Security()
        has_certificate = security.get_connection_args("client")["ssl_context"] is not None
    except OSError as fault:
        files = dict.fromkeys(filter(None, (security.tls_ca_file, security.tls_client_cert, security.tls_client_key)))
        return f"cannot load {' and '.join(files)}, which Dask's configuration names for TLS: {cause_of(fault)}"
    except (ValueError, TypeError):
        return str(error)
    if address.startswith("tls://") and not has_certificate:
        return "TLS needs a certificate: set ca-file and client.cert under distributed.comm.tls in Dask's configuration"
    if isinstance(error, distributed.comm.CommClosedError):
        return "it closed the connection; if it uses TLS, that needs a tls:// address and a certificate that it trusts"
    return str(error)


def connect(address: str) -> Cluster:
    logging.disable(logging.CRITICAL)  # Dask logs tracebacks for the failures that we report in a line
    try:
        cluster = Cluster(address)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise LatdistError(
            f"{address}: cannot reach a Dask scheduler there ({why_unreachable(address, error)})"
        ) from None
    cluster.check()
    return cluster
