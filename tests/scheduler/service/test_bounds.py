"""Every value from outside has a length, count and depth, and what is stored can be read back."""

from dataclasses import replace
from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scheduler.changes import limits
from scheduler.codec import NAME_LENGTH
from scheduler.content import ApprovedTemplate, Attachment, Campaign, Content, Options, Poll
from scheduler.errors import Invalid, NotFound
from scheduler.recurrence import Interval
from scheduler.roles import Person, Role
from scheduler.rooms import Address, Room
from scheduler.schedule import Message, Query, Schedule
from scheduler.service import Change
from scheduler.text import Span, Text
from tests.fakes.clock import START
from tests.world import ADMIN, ROOM, open_world

MINUTE = timedelta(minutes=1)
LONG = "x" * 60_000


@pytest.fixture
async def world(sqlite_file, clock):
    async with open_world(sqlite_file, clock) as world:
        yield world


def nested(depth):
    value = []
    for _ in range(depth):
        value = [value]
    return value


def embed(value):
    return Content(embeds=({"title": "x", "a": value},))


CONTENTS = [
    ("embeds", embed(nested(220))),
    ("embeds", embed(nested(5_000))),
    ("embeds", embed(LONG)),
    ("embeds", embed([0] * 100_000)),
    ("embeds", embed(float("nan"))),
    ("embeds", embed(10**5_000)),
    ("embeds", embed({"\ud800": 1})),
    ("message", embed(object())),
    ("text", Content(Text("x", (Span("bold", 0, 1),) * 2_001))),
    ("text", Content(Text("x", (Span("link", 0, 1, LONG * 40),)))),
    ("text", Content(Text("x", (Span("link", 0, 1, "\0"),)))),
    ("message", Content(Text("x", (Span("blink", 0, 1),)))),
    ("poll", Content(poll=Poll("Tea?", ("Yes",) * 10_000))),
    ("attachments", Content(attachments=(Attachment.of("document", LONG, "", b"x"),))),
]


@pytest.mark.filterwarnings("ignore:Pydantic serializer warnings")
async def test_bad_content_is_refused_wherever_it_could_be_stored(world):
    service, caller, schedule_id = world.service, world.caller(), await world.schedule("in 1 hour")
    for field, content in CONTENTS:
        for attempt in (
            world.schedule("in 1 hour", content=content),
            service.schedules.edit(caller, schedule_id, Change(content=content)),
            service.templates.save(caller, ROOM, "name", content),
        ):
            with pytest.raises(Invalid) as caught:
                await attempt
            assert caught.value.field == field
    assert await service.lookup.count(caller, ROOM, Query()) == 1
    assert (await world.get(schedule_id)).version == 1


async def test_each_other_field_of_a_draft_is_bounded(world):
    for field, values in [
        ("author", {"author": Person(LONG[:6_000])}),
        ("room", {"address": Address(ROOM, LONG)}),
        ("source", {"source": LONG[:3_000]}),
        ("template", {"template": LONG}),
        ("zone", {"zone": "Mars/Olympus"}),
        ("next_number", {"next_number": 2**31}),
        ("next_number", {"send_count": -1}),
        ("skips", {"skips": (START,) * 150_000}),
        ("skips", {"skips": tuple(START + MINUTE * n * n for n in range(2_100))}),
        ("skips", {"skips": (datetime(2027, 1, 1),)}),
        ("resume_at", {"paused": True, "resume_at": START.replace(year=9999)}),
        ("campaign", {"campaign": Campaign((Text("x"),) * 10_001, rotate=True)}),
        ("text", {"campaign": Campaign((Text(LONG[:40_000]),) * 51, rotate=True)}),
        ("occurrence", {"campaign": Campaign(edited={10**30: Text("x")})}),
        ("options", {"options": Options(approved_template=ApprovedTemplate("a", body=(LONG,)))}),
        ("pings", {"pings": ("1",) * 100_000}),
    ]:
        draft = replace(world.draft("every hour"), **values)
        with pytest.raises(Invalid) as caught:
            await world.service.schedules.create(world.caller(ADMIN), draft)
        assert caught.value.field == field


async def test_long_ids_are_refused_and_long_names_are_cut(world):
    service, caller = world.service, world.caller()
    schedule_id = await world.schedule("in 1 hour", author=Person("fake:ada", LONG))
    await service.rooms.meet([Room(ROOM, title=LONG)], Person(caller.id, LONG))
    names = [
        (await world.get(schedule_id)).author_name,
        (await service.rooms.known([ROOM]))[ROOM].title,
        (await service.people.seen_in(caller, ROOM))[0].name,
    ]
    assert names == [LONG[:NAME_LENGTH]] * 3
    for attempt in (
        service.schedules.edit(caller, schedule_id, Change(author=Person(LONG))),
        service.people.grant(caller, ROOM, Person(LONG), Role.AUTHOR),
        service.people.set_zone(caller, LONG),
        service.rooms.configure(caller, ROOM, zone=LONG),
        service.rooms.meet([Room(LONG)]),
        service.access.enter(caller, LONG),
    ):
        with pytest.raises((Invalid, NotFound)) as caught:
            await attempt
        assert len(caught.value.message) < 300


async def test_a_change_cannot_have_both_a_template_and_a_text(world):
    schedule_id = await world.schedule("in 1 hour")
    await world.service.templates.save(world.caller(), ROOM, "hi", Content(Text("Hi")))
    with pytest.raises(Invalid, match="one or the other"):
        change = Change(template="hi", text=Text("Mine"))
        await world.service.schedules.edit(world.caller(), schedule_id, change)


async def test_days_of_skips_are_passed_without_visiting_each(world, monkeypatch):
    skips = tuple(START + MINUTE * n for n in range(20 * 1_440, 1, -1))
    schedule_id = await world.schedule("every minute", skips=skips)
    schedule, steps, next_after = await world.get(schedule_id), [], Interval.next_after
    monkeypatch.setattr(Interval, "next_after", lambda *args: steps.append(1) or next_after(*args))
    assert schedule.upcoming(2) == [START + MINUTE, skips[0] + MINUTE]
    assert len(steps) < 10


async def test_a_series_cannot_skip_without_end(world, monkeypatch):
    monkeypatch.setattr(limits, "SKIPS", 30)
    schedule_id, skip = await world.schedule("every hour"), world.service.lifecycle.skip
    await skip(world.caller(), schedule_id, (START + timedelta(days=1)).date())
    with pytest.raises(Invalid, match="at most 30 posts"):
        await skip(world.caller(), schedule_id, (START + timedelta(days=2)).date())


@given(st.sets(st.integers(0, 12)), st.integers(-1, 12))
def test_bisecting_the_skips_finds_what_stepping_would(skipped, after):
    schedule = Schedule(
        room=ROOM,
        author=ADMIN,
        message=Message(Content()),
        rule=Interval(START, MINUTE),
        zone="UTC",
        skips=tuple(START + MINUTE * n for n in sorted(skipped)),
        created_at=START,
    )
    expected = min(set(range(after + 1, 15)) - skipped)
    assert schedule.post_after(START + MINUTE * after) == START + MINUTE * expected
    latest = max(set(range(after + 1, 11)) - skipped, default=None)
    found = schedule.latest_post_between(START + MINUTE * after, START + MINUTE * 10)
    assert found == (None if latest is None else START + MINUTE * latest)
