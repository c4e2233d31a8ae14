"""Random changes and passing time, checked against a model that is simple enough to trust."""

import asyncio
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from datetime import timedelta

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import Bundle, RuleBasedStateMachine, rule, run_state_machine_as_test

from scheduler.errors import Refusal
from scheduler.service import Change
from scheduler.text import Text
from tests.fakes.clock import START, FakeClock
from tests.world import open_world

HOUR = timedelta(hours=1)
rules = st.tuples(st.integers(1, 4), st.integers(1, 4))  # hours apart, and how many times


@dataclass
class Model:
    """Time is whole hours since the start."""

    text: str
    hours: list[int]
    status: str = "scheduled"
    skipped: set[int] = field(default_factory=set)

    def coming(self, now):
        return [hour for hour in self.hours if hour > now and hour not in self.skipped]

    def skips_among(self, hours, now):
        """A series keeps the skipped hours, and the days whose several posts were all skipped."""

        def day(hour):
            return (START + hour * HOUR).date()

        days = [day(hour) for hour in self.skipped if hour > now]
        whole = {each for each in days if days.count(each) > 1} - {*map(day, self.coming(now))}
        return {
            hour for hour in hours if hours[1:] and (hour in self.skipped or day(hour) in whole)
        }


class Machine(RuleBasedStateMachine):
    schedules = Bundle("schedules")

    def __init__(self, location):
        super().__init__()
        self.runner, self.stack = asyncio.Runner(), AsyncExitStack()
        self.world = self.run(self.stack.enter_async_context(open_world(location, FakeClock())))
        self.now, self.models, self.posts = 0, {}, []

    def run(self, coroutine):
        return self.runner.run(coroutine)

    def teardown(self):
        self.run(self.stack.aclose())
        self.runner.close()

    def times(self, apart, count):
        phrase = f"every {apart} hours {count} times" if count > 1 else f"in {apart} hours"
        return phrase, [self.now + apart * index for index in range(1, count + 1)]

    def change(self, number, allowed, method, *arguments):
        """Call the service, which must agree with the model on whether this is allowed."""
        call = method(self.world.caller(), number, *arguments)
        if allowed:
            self.run(call)
        else:
            with pytest.raises(Refusal):
                self.run(call)
        return allowed

    def compare(self, number):
        model, stored = self.models[number], self.run(self.world.get(number))
        if model.status == "scheduled" and not model.coming(self.now):
            model.status = "completed"
        coming = model.coming(self.now) if model.status == "scheduled" else []
        assert stored.status == model.status
        assert stored.upcoming(9) == [START + hour * HOUR for hour in coming]
        assert stored.send_count == sum(posted == number for _, posted, _ in self.posts)

    @rule(target=schedules, times=rules)
    def create(self, times):
        phrase, hours = self.times(*times)
        number = self.run(self.world.schedule(phrase, "first"))
        self.models[number] = Model("first", hours)
        return number

    @rule(number=schedules, text=st.sampled_from(["second", "third"]))
    def edit_text(self, number, text):
        model, edit = self.models[number], self.world.service.schedules.edit
        active = model.status in ("scheduled", "paused")
        if self.change(number, active, edit, Change(text=Text(text))):
            model.text = text
        self.compare(number)

    @rule(number=schedules, times=rules)
    def edit_time(self, number, times):
        model, edit = self.models[number], self.world.service.schedules.edit
        phrase, hours = self.times(*times)
        active = model.status in ("scheduled", "paused")
        skipped = model.skips_among(hours, self.now)
        allowed = active and (model.status == "paused" or skipped != set(hours))
        if self.change(number, allowed, edit, Change(rule=self.world.rule(phrase))):
            model.hours, model.skipped = hours, skipped
        self.compare(number)

    @rule(number=schedules)
    def pause(self, number):
        model = self.models[number]
        if self.change(number, model.status == "scheduled", self.world.service.lifecycle.pause):
            model.status = "paused"
        self.compare(number)

    @rule(number=schedules)
    def resume(self, number):
        model = self.models[number]
        allowed = model.status == "paused" and model.coming(self.now)
        if self.change(number, allowed, self.world.service.lifecycle.resume):
            model.status = "scheduled"
        self.compare(number)

    @rule(number=schedules)
    def skip(self, number):
        model = self.models[number]
        series = model.status in ("scheduled", "paused") and len(model.hours) > 1
        if self.change(
            number, series and model.coming(self.now), self.world.service.lifecycle.skip
        ):
            model.skipped.add(model.coming(self.now)[0])
        self.compare(number)

    @rule(number=schedules)
    def cancel(self, number):
        model = self.models[number]
        active = model.status in ("scheduled", "paused")
        if self.change(number, active, self.world.service.lifecycle.cancel):
            model.status = "cancelled"
        self.compare(number)

    @rule(hours=st.integers(1, 4), restart=st.booleans())
    def pass_time(self, hours, restart):
        if restart:
            self.world.restart()
        self.run(self.world.run_for(hours=hours))
        self.posts += [
            (hour, number, model.text)
            for number, model in self.models.items()
            for hour in model.coming(self.now)
            if model.status == "scheduled" and hour <= self.now + hours
        ]
        self.now += hours
        assert [
            ((at - START) / HOUR, job.delivery.schedule_id, job.post.content.text.plain)
            for at, job in self.world.platform.requests
        ] == sorted(self.posts)
        for number in self.models:
            self.compare(number)


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_the_bot_does_what_the_model_does(kind, request, migrated_file, tmp_path):
    def machine():
        if kind == "postgres":
            return Machine(request.getfixturevalue("postgres").empty_database())
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.db"
        path.write_bytes(migrated_file.read_bytes())
        return Machine(str(path))

    run_state_machine_as_test(machine, settings=settings(max_examples=15, stateful_step_count=30))
