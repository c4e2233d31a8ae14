import csv
import io
import json
import shutil
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from itertools import islice

import pytest
from dateutil.rrule import rruleset, rrulestr
from hypothesis import given
from hypothesis import strategies as st
from icalendar import Calendar

from bot.content.markup import to_spans
from bot.transfer.entries import guard, unguard
from bot.transfer.export import export
from scheduler.content import Attachment, Button, Campaign, Content, Options, Poll
from scheduler.errors import Invalid, TooLarge
from scheduler.limits import Limits
from scheduler.posts.render import render
from scheduler.recurrence.series import Exclusions
from scheduler.rooms import Room, platform_of
from scheduler.schedule import Query, future_posts
from scheduler.text import Text
from tests.bot.transfer.files import imported, planned
from tests.world import ADMIN, AUTHOR, OTHER, ROOM, open_world

PHOTO = Attachment.of("photo", "cat.png", "image/png", b"\x89\0cat")
BERLIN = {"zone": "Europe/Berlin"}
TIMES = [
    ("2027-10-31T02:30:00+01:00", "Europe/Berlin"),  # the second 02:30 of that night
    ("every day at 02:30 starting 2027-03-28", "Europe/Berlin"),  # begins in the gap
    ("every other tue 18:30 until March 1 2028", "America/Chicago"),
    ("every weekday at 9am except Dec 25", "America/New_York"),
    ("every month on the 31st at 8pm", "Australia/Sydney"),
    ("last friday of every month 5pm, 12 times", "UTC"),
    ("every day at 9am and 5pm", "UTC+05:30"),
    ("every 90 minutes", "Europe/London"),
    ("every 7 hours", "Asia/Tokyo"),
    ("cron 15 9 * * 1,3", "Europe/Berlin"),
    ("every Mon 9am and Fri 5pm except Dec 25", "Europe/Berlin"),
    ("every Monday 7pm in odd weeks", "Europe/Berlin"),
]


async def exported(world, form, room=None, **caller):
    return await export(world.service, world.caller(ADMIN, **caller), room, form)


async def active(world):
    return (await world.service.lookup.find(world.caller(ADMIN), None, Query(order="id"))).schedules


async def fill(world):
    """One of everything that CSV can carry, two days into its life."""
    for phrase, zone in TIMES[:7]:
        await world.schedule(phrase, "Post {n}", zone=zone)
    await world.service.rooms.configure(world.caller(), OTHER, language="de")
    await world.schedule("every day at 10am", "{weekday}", room=f"{OTHER}/7", by=AUTHOR)
    campaign = Campaign(tuple(map(Text, "abcde")), target="€5", edited={4: Text("D")})
    await world.schedule("every day at 11am, 5 times", "", title="Drive", campaign=campaign)
    options = Options(silent=True, private=True, buttons=(Button("Go", url="https://a.example"),))
    styled = Content(" =1+1;@x\r\n" + Text("bold").styled("bold"), embeds=({"title": "E"},))
    await world.schedule("dec 24 6pm", content=styled, title="-title", options=options, **BERLIN)
    await world.schedule("dec 25 6pm", content=Content(poll=Poll("Tea?", ("Yes", "No"))))
    for _ in range(2):
        await world.schedule("dec 26 6pm", "Twins")
    christmas = datetime(2026, 12, 25, 7, tzinfo=UTC)
    await world.schedule("every day at 7am", "Skips", skips=(christmas,))
    await world.schedule("every day at 6am", "Rests", paused=True, resume_at=christmas)
    await world.schedule("tomorrow 6am", "Paused, and passed", paused=True)
    await world.run_for(days=2)


def future(schedules):
    room = Room(ROOM)
    return [
        (
            (each.room, each.thread, each.status, each.send_count, each.message.options),
            [
                (at, render(each, at, each.next_number + ahead, room, room))
                for ahead, at in enumerate(islice(future_posts(each), 30))
            ],
        )
        for each in schedules
    ]


def as_read(schedules):
    """A text without markup is the same text whether or not it is marked as typed."""

    def unmarked(each):
        text = each.message.content.text
        text = replace(text, spans=tuple(span for span in text.spans if span.kind != "markup"))
        content = replace(each.message.content, text=text)
        return replace(each, message=replace(each.message, content=content))

    return future(map(unmarked, schedules))


@pytest.fixture
async def empty(migrated_file, tmp_path, clock):
    async with open_world(str(shutil.copy(migrated_file, tmp_path / "empty.db")), clock) as world:
        yield world


@pytest.mark.parametrize("form", ["json", "csv"])
async def test_an_export_gives_an_empty_database_the_same_future(world, empty, form):
    await fill(world)
    data = (await exported(world, form)).data
    await imported(empty, data, None, ADMIN)
    before, after = await active(world), await active(empty)
    assert len(after) == 16
    assert as_read(after) == as_read(before)
    assert (await exported(empty, "csv")).data == (await exported(world, "csv")).data
    if form == "json":
        assert [(s.message, s.rule, s.author) for s in after] == [
            (s.message, s.rule, s.author) for s in before
        ]
    assert await imported(world, data, None, ADMIN) == []
    assert await imported(empty, data, None, ADMIN) == []


async def with_files(world):
    content = Content(Text("Saved"), (PHOTO,))
    await world.service.templates.save(world.caller(), ROOM, "cat", content)
    await world.schedule("tomorrow 9am", template="cat")
    await world.schedule("tomorrow 10am", content=Content(attachments=(PHOTO,)))


@pytest.mark.parametrize("form", ["csv", "json"])
async def test_several_rules_in_one_schedule_come_back(world, empty, form):
    for phrase in ("every Mon 9am and Fri 5pm, 5 times", "Mon 9am and Fri 5pm"):
        await world.schedule(phrase, "Gym")
    copies = await imported(empty, (await exported(world, form)).data, None, ADMIN)
    assert [each.rule for each in copies] == [each.rule for each in await active(world)]


async def test_json_carries_files_and_templates(world, empty):
    await with_files(world)
    following, alone = await imported(empty, (await exported(world, "json")).data, None, ADMIN)
    assert (following.template, alone.template) == ("cat", None)
    await empty.run_for(days=1)
    posted = [job.post.content.attachments[0] for _, job in empty.platform.posted]
    assert [await each.read() for each in posted] == [b"\x89\0cat"] * 2


async def test_csv_says_what_it_cannot_carry(world):
    await with_files(world)
    made = await exported(world, "csv")
    assert made.notes == [
        "Left out #2: only files, which CSV cannot carry. JSON does.",
        "CSV cannot carry the attachments of #1. JSON does.",
        "CSV has the text of #1, but not the tie to a template.",
    ]
    assert await imported(world, made.data) == []


async def test_one_room_s_export_is_copied_to_another_whose_template_stays(world):
    await with_files(world)
    await world.service.templates.save(world.caller(), OTHER, "cat", Content(Text("Theirs")))
    copy, _ = await imported(world, (await exported(world, "json", ROOM)).data, OTHER)
    assert (copy.room, copy.template, copy.message.content.text.plain) == (OTHER, None, "Saved")
    theirs, _ = await world.service.templates.get(world.caller(), OTHER, "cat")
    assert theirs.content.text.plain == "Theirs"


async def test_an_import_that_fails_at_the_last_leaves_no_template(world, empty):
    await with_files(world)
    await world.schedule(
        "9am",
        content=Content(attachments=(Attachment.of("document", "big", "", bytes(1_100_000)),)),
    )
    empty.restart(replace(empty.policy, limits=Limits(room_storage_mb=1)))
    with pytest.raises(TooLarge):
        await imported(empty, (await exported(world, "json")).data)
    assert await empty.service.templates.all(empty.caller(), ROOM) == []
    assert await active(empty) == []


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (
            {"content": {"attachments": [{"kind": "photo", "name": "a", "digest": "f"}]}},
            "lacks the file a",
        ),
        ({"skips": ["2027-01-01T00:00:00"]}, "lacks its offset"),
        ({"paused": True, "resume_at": "0001-01-01T00:00:00Z"}, "year 1 is out of range"),
        ({"paused": True, "resume_at": "9999-12-31T23:59:59Z"}, "year 9999 is out of range"),
        ({"next_number": 2**70}, "out of range"),
        ({"rule": {"kind": "never"}}, "rule is not valid"),
        ({"zone": "Mars"}, "Mars"),
        ({"options": 3}, "options"),
    ],
)
async def test_a_damaged_entry_is_named(world, change, fault):
    await world.schedule("9am")
    data = json.loads((await exported(world, "json")).data)
    data["schedules"][0] |= change
    with pytest.raises(Invalid, match=f"Entry 1: .*{fault}"):
        await planned(world, json.dumps(data))


@pytest.mark.parametrize("room", ["discord:1", "whatsapp:+15550100123"])
async def test_csv_keeps_markup_apart_from_literal_marks(world, empty, room):
    for each in (world, empty):
        await each.add_room(room)
    texts = [
        Text("2*3*4 _x_"),
        Text("bold").styled("bold"),
        Text.written_in(platform_of(room), "_it_"),
    ]
    for text in texts:
        await world.schedule("9am", room=room, by=ADMIN, content=Content(text))
    data = (await exported(world, "csv")).data
    copies = await imported(empty, data, room, ADMIN)
    assert [to_spans(each.message.content.text) for each in copies] == list(map(to_spans, texts))
    assert await imported(world, data, room, ADMIN) == []


async def test_an_edited_cell_outranks_the_exact_text(world, empty):
    await world.schedule("9am", content=Content(Text("Old").styled("bold")))
    data = (await exported(world, "csv")).data.replace(b',"Old",', b',"New",')
    (schedule,) = await imported(empty, data)
    assert schedule.message.content.text == Text.written_in("fake", "New")


async def test_csv_carries_a_rule_whose_phrase_is_too_long_to_read(world, empty):
    spans = tuple((date(2027, 3, day),) * 2 for day in range(1, 31))
    draft = world.draft("every day at 9am")
    draft = replace(draft, rule=replace(draft.rule, exclusions=Exclusions(spans)))
    original = (await world.service.schedules.create(world.caller(), draft)).schedule
    assert len(original.rule.phrase("UTC")) > Limits().phrase_length
    (copy,) = await imported(empty, (await exported(world, "csv")).data)
    assert copy.rule == original.rule


@pytest.mark.parametrize("form", ["csv", "json", "ics"])
async def test_private_text_is_exported_only_in_private(world, form):
    await world.schedule("9am", "Surprise", options=Options(private=True))
    assert b"Surprise" not in (await exported(world, form, ROOM, audience=ROOM)).data
    assert b"Surprise" in (await exported(world, form, ROOM)).data


async def test_no_cell_is_a_formula(world):
    for text in ("=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "a;=1"):
        await world.schedule("9am", text, title=text)
    text = (await exported(world, "csv")).data.decode("utf-8-sig")
    for delimiter in ",;":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
        assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]


@given(st.text("'=-; \t\n\"a", max_size=8))
def test_a_guarded_cell_is_restored(text):
    assert unguard(guard(text)) == text


def expanded(event, zones):
    """An event's instants, worked out from the file alone."""

    def placed(value, prop):
        zone = zones.get(prop.params.get("TZID"), UTC)
        return value.replace(tzinfo=zone)

    start = placed(event["dtstart"].dt, event["dtstart"])
    dates = rruleset()
    dates.rdate(start)
    if "rrule" in event:
        dates.rrule(rrulestr(event["rrule"].to_ical().decode(), dtstart=start))
    for name, add in (("rdate", dates.rdate), ("exdate", dates.exdate)):
        found = event.get(name, [])
        for prop in found if isinstance(found, list) else [found]:
            for value in prop.dts:
                add(placed(value.dt, prop))
    # fold=0 takes the offset from before a clock change, as RFC 5545 does.
    return (each.astimezone(UTC) for each in dates)


async def test_icalendar_expands_to_the_same_instants(world):
    for phrase, zone in TIMES:
        rule = world.rule(phrase, zone)
        skips = tuple(islice(rule.upcoming(world.clock.now(), zone), 2, 4))
        await world.schedule(phrase, "Hello; there,\nfriend", zone=zone, skips=skips)
    made = await exported(world, "ics")
    calendar = Calendar.from_ical(made.data)
    zones = {each.tz_name: each.to_tz() for each in calendar.walk("VTIMEZONE")}
    events = calendar.walk("VEVENT")
    assert {event["dtstart"].params.get("TZID") for event in events} - {None} == set(zones)
    assert sum("rrule" in event for event in events) >= 6
    for schedule, event in zip(await active(world), events, strict=True):
        expected = schedule.upcoming(400)
        if "rdate" in event:
            expected = [at for at in expected if (at - world.clock.now()).days < 3650]
        assert list(islice(expanded(event, zones), 400)) == expected, schedule.rule
        assert event["description"] == "Hello; there,\nfriend"
    assert "Only the nearest dates of #4" in made.notes[0]


async def test_icalendar_has_each_campaign_text_and_waits_out_a_pause(world):
    await world.schedule(
        "every day at 9am, 2 times", "", campaign=Campaign((Text("a{n}"), Text("b")))
    )
    resume_at = world.clock.now() + timedelta(days=2)
    await world.schedule("every day at 8am, 3 times", "Rests", paused=True, resume_at=resume_at)
    await world.schedule("every day at 8am", "Stopped", paused=True)
    made = await exported(world, "ics")
    events = Calendar.from_ical(made.data).walk("VEVENT")
    assert [(each["summary"], f"{each['dtstart'].dt:%d %H}") for each in events] == [
        ("#1 a1", "20 09"),
        ("#1 b", "21 09"),
        ("#2 Rests", "22 08"),
    ]
    assert len({each["uid"] for each in events}) == 3
    assert made.notes == ["Left out #3: paused with no end."]


async def test_icalendar_lists_no_date_that_an_import_would_refuse(world):
    await world.schedule("every Feb 14 and Oct 20 at noon", "Flowers")
    made = await exported(world, "ics")
    [event] = Calendar.from_ical(made.data).walk("VEVENT")
    assert len(event["rdate"].dts) == 20 and "Only the nearest dates of #1" in made.notes[0]
