"""A limit on processor time, for library code that a calendar can keep busy without end."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import thread_time

_CALLS_PER_CHECK = 2_000


class OutOfTime(BaseException):
    """It is no `Exception`, so that the library that is interrupted cannot swallow it."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Interrupt this thread at a function call once it has computed for so long.

    A repeat that no day fits, such as every 30 February, is otherwise searched to the year 9999.
    """
    deadline, calls, previous = thread_time() + seconds, 0, sys.getprofile()

    def check(frame: object, event: str, argument: object) -> None:
        nonlocal calls
        calls += 1
        if calls % _CALLS_PER_CHECK == 0 and thread_time() > deadline:
            raise OutOfTime

    sys.setprofile(check)
    try:
        yield
    finally:
        sys.setprofile(previous)
