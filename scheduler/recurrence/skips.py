"""The instants that a series leaves out, in order.

A few are a tuple. Many, such as whole days of a frequent series, are kept as evenly spaced runs.
A schedule is loaded and saved at each of its posts, and that then costs as little as the runs do.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from typing import overload

Run = tuple[int, int, int]  # its first instant and its step in microseconds, and its length

_FEW = 100
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


class SkipRuns(Sequence[datetime]):
    """Reads and compares like the tuple of all its instants."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self.runs = runs
        self._starts = [0, *accumulate(run[2] for run in runs)]

    def __len__(self) -> int:
        return self._starts[-1]

    @overload
    def __getitem__(self, index: int) -> datetime: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[datetime, ...]: ...
    def __getitem__(self, index: int | slice) -> datetime | tuple[datetime, ...]:
        if isinstance(index, slice):
            return tuple(self[each] for each in range(len(self))[index])
        position = range(len(self))[index]
        number = bisect_right(self._starts, position) - 1
        first, step, _length = self.runs[number]
        return _instant(first + step * (position - self._starts[number]))

    def __iter__(self) -> Iterator[datetime]:
        return map(_instant, _micros_in(self.runs))

    def __eq__(self, other: object) -> bool:
        if isinstance(other, SkipRuns) and self.runs == other.runs:
            return True
        if not isinstance(other, tuple | SkipRuns):
            return NotImplemented
        return len(self) == len(other) and tuple(self) == tuple(other)


def merge_skips(skips: Sequence[datetime], more: Iterable[datetime]) -> Sequence[datetime]:
    """Both together, in order and each once. `more` may be in any order."""
    micros = {*_micros_in(runs_of(skips)), *map(_micros, more)}
    return from_runs(_compress(sorted(micros)))


def skips_after(skips: Sequence[datetime], instant: datetime) -> Sequence[datetime]:
    if not isinstance(skips, SkipRuns):
        return skips[bisect_right(skips, instant) :]
    limit, runs = _micros(instant), []
    for first, step, length in skips.runs:
        passed = 0 if first > limit else (limit - first) // step + 1
        if passed < length:
            runs.append((first + step * passed, step, length - passed))
    return from_runs(runs)


def runs_of(skips: Sequence[datetime]) -> Sequence[Run]:
    return skips.runs if isinstance(skips, SkipRuns) else _compress(map(_micros, skips))


def from_runs(runs: Sequence[Run]) -> Sequence[datetime]:
    skips = SkipRuns(runs)
    return skips if len(skips) > _FEW else tuple(skips)


def _compress(ordered: Iterable[int]) -> list[Run]:
    runs: list[Run] = []
    first, step, length = 0, 1, 0
    for each in ordered:
        if length == 1 and each > first:
            step, length = each - first, 2
        elif length and each == first + step * length:
            length += 1
        else:
            if length:
                runs.append((first, step, length))
            first, step, length = each, 1, 1
    return [*runs, (first, step, length)] if length else runs


def _micros_in(runs: Sequence[Run]) -> Iterator[int]:
    for first, step, length in runs:
        yield from range(first, first + step * length, step)


def _micros(instant: datetime) -> int:
    return (instant - _EPOCH) // _MICROSECOND


def _instant(micros: int) -> datetime:
    return _EPOCH + _MICROSECOND * micros
