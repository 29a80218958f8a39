"""Where evaluations run: in this thread, in threads, on the caller's executor or on a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from peano_tell._checks import whole_number

_MAX_WORKERS = 10_000
_CONNECT_SECONDS = 30

_Result = TypeVar("_Result")


class Pool(NamedTuple):
    executor: Executor
    capacity: Callable[[], int]  # how many trials to keep under way


class _Inline(Executor):
    """Calls at once in the caller's thread, where debuggers and Ctrl-C reach the function."""

    def submit(self, fn: Callable[..., _Result], /, *args: Any, **kwargs: Any) -> Future[_Result]:
        future: Future[_Result] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


@contextmanager
def open_pool(executor: Executor | None, workers: int | None, *, inline: bool = False) -> Iterator[Pool]:
    """The caller's executor, left open afterwards, or our own. `inline` spares one worker its thread."""
    count = None if workers is None else whole_number("workers", workers, 1, _MAX_WORKERS)
    if executor is not None:
        if hasattr(executor, "get_executor"):  # a Dask client
            executor = executor.get_executor(pure=False)
        if not hasattr(executor, "submit"):
            raise TypeError(f"executor must be a concurrent.futures executor, not {executor!r}.")
        yield Pool(executor, (lambda: count) if count else _capacity_of(executor))
    elif inline and count in (None, 1):
        yield Pool(_Inline(), lambda: 1)
    else:
        threads = ThreadPoolExecutor(count or 1, "peano-tell")
        try:
            yield Pool(threads, lambda: count or 1)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)


def _capacity_of(executor: Any) -> Callable[[], int]:
    # Executors have no public word for their size.
    if isinstance(size := getattr(executor, "_max_workers", None), int):
        return lambda: size
    if hasattr(getattr(executor, "_client", None), "nthreads"):
        # One trial waits even on an empty cluster, which makes an adaptive one grow.
        return lambda: max(1, sum(executor._client.nthreads().values()))  # noqa: SLF001 (Dask's own)
    raise ValueError(f"Cannot tell how many jobs {type(executor).__name__} runs at once. Give workers too.")


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError('A Dask scheduler needs the dask extra: pip install "peano-tell[dask]"') from None
    connect: Any = Client
    try:
        client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise OSError(f"No Dask scheduler answers at {address}: {error}. Check the address.") from None
    with client:
        yield client.get_executor(pure=False)


def killed_its_workers(error: BaseException | None) -> bool:
    """Whether Dask gave a task up after it had brought down several workers."""
    return type(error).__name__ == "KilledWorker"
