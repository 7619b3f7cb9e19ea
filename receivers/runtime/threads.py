"""The threads behind `asyncio.to_thread`, kept so that no kind of work waits for another."""

from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import Context
from functools import partial
from typing import Any, TypeVar

T = TypeVar("T")

#: A thread is started only when all of its pool's others are busy.
THREADS_PER_FUNCTION = 64


class PoolPerFunction(ThreadPoolExecutor):
    """In one shared pool, a few mail servers that hang would keep a feed from reconnecting.

    A ThreadPoolExecutor only because asyncio accepts no other kind as a loop's default.
    """

    def __init__(self) -> None:
        super().__init__()
        self._pools: dict[str, ThreadPoolExecutor] = defaultdict(
            lambda: ThreadPoolExecutor(THREADS_PER_FUNCTION)
        )

    def submit(self, work: Callable[..., T], /, *arguments: Any, **options: Any) -> Future[T]:
        return self._pools[_name_of(work)].submit(work, *arguments, **options)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for pool in list(self._pools.values()):
            pool.shutdown(wait, cancel_futures=cancel_futures)


def _name_of(work: Any) -> str:
    """The same for every call of one function in the source, so that the pools are few."""
    while isinstance(work, partial):
        is_run_in_context = isinstance(getattr(work.func, "__self__", None), Context)
        work = work.args[0] if is_run_in_context and work.args else work.func
    return f"{getattr(work, '__module__', '')}.{getattr(work, '__qualname__', type(work).__qualname__)}"
