"""The circumstances of one attempt to resolve a phrase, and the choices made in it.

Code that meets an ambiguity calls `Resolution.choose` and carries on with one option. `outcomes`
runs it again for each other option, so that no resolver has to deal with more than one reading.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import TypeVar

from scheduler.errors import Invalid
from scheduler.when.reading import Context
from scheduler.when.vocabulary import Vocabulary
from scheduler.zones import localize, wall_time

T = TypeVar("T")

# More readings than this would not fit on buttons.
_MAX_ATTEMPTS = 6


@dataclass(slots=True)
class Resolution:
    context: Context
    words: Vocabulary
    zone: str
    # The options to take at the first few choices; after those, the first is taken.
    plan: tuple[int, ...] = ()
    # For each choice that was met: the label of the option taken, and how many there were.
    taken: list[tuple[str, int]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    clock_assumed: bool = False
    ahead: tuple[timedelta, ...] = ()
    _answers: dict[str, int] = field(default_factory=dict)

    @property
    def now(self) -> datetime:
        return self.context.now

    @property
    def wall(self) -> datetime:
        return wall_time(self.now, self.zone)

    @property
    def today(self) -> date:
        return self.wall.date()

    def is_ahead(self, wall: datetime) -> bool:
        return localize(wall, self.zone) > self.now

    def choose(self, question: str, options: Sequence[tuple[str, T]]) -> T:
        """One of the labelled options. The same question always has the same answer.

        Options with empty labels are labelled by the readings that they lead to.
        """
        if question not in self._answers:
            asked = len(self.taken)
            self._answers[question] = self.plan[asked] if asked < len(self.plan) else 0
            self.taken.append((options[self._answers[question]][0], len(options)))
        return options[self._answers[question]][1]

    def note(self, sentence: str | None) -> None:
        if sentence and sentence not in self.notes:
            self.notes.append(sentence)


def outcomes(
    resolve: Callable[[Resolution], T], context: Context, words: Vocabulary
) -> Iterator[tuple[Resolution, T | Invalid]]:
    """What `resolve` returns or refuses with, for each combination of its choices."""
    plans: list[tuple[int, ...]] = [()]
    for _ in range(_MAX_ATTEMPTS):
        if not plans:
            return
        resolution = Resolution(context, words, context.zone, plans.pop())
        try:
            yield resolution, resolve(resolution)
        except Invalid as error:
            yield resolution, error
        path = resolution.plan + (0,) * (len(resolution.taken) - len(resolution.plan))
        for depth in range(len(resolution.plan), len(path)):
            others = range(resolution.taken[depth][1] - 1, 0, -1)
            plans += [(*path[:depth], option) for option in others]
