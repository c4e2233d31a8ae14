"""Long computations, run so that the event loop goes on sending posts meanwhile."""

import asyncio
import weakref
from collections.abc import AsyncIterator, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from time import perf_counter
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

# These are not the loop's default threads, which must stay free for resolving host names.
_THREADS = ThreadPoolExecutor(2, "background")
_TURN, _REST = 0.002, 0.001  # seconds
_FREED = 200  # parts in one turn


async def in_background(work: Callable[P, T], *args: P.args, **named: P.kwargs) -> T:
    """Run pure computation in a thread. When all the threads are busy, it waits for its turn."""
    loop = asyncio.get_running_loop()
    return await loop.run_in_executor(_THREADS, partial(work, *args, **named))


async def in_turns(items: Iterable[T]) -> AsyncIterator[T]:
    """For a long loop on the event loop, which rests if it has not let other tasks run lately."""
    loop, since, is_watching = asyncio.get_running_loop(), perf_counter(), False

    def others_ran() -> None:
        nonlocal is_watching
        is_watching = False

    for item in items:
        if not is_watching:
            since, is_watching = perf_counter(), True
            loop.call_soon(others_ran)
        elif perf_counter() - since > _TURN:
            await asyncio.sleep(_REST)
        yield item


def free_in_turns(owner: object, parts: list[object]) -> None:
    """Have `parts` outlast `owner` and go a few at a time, as freeing all at once stalls posts."""
    loop = asyncio.get_running_loop()

    def free_some() -> None:
        del parts[-_FREED:]
        if parts and loop.is_running():
            loop.call_soon_threadsafe(free_some)

    weakref.finalize(owner, free_some)
