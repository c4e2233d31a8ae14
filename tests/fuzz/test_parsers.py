"""Our own parsers, given damaged samples: each gives a usable result or a refusal."""

import json
import re
from datetime import timedelta
from pathlib import Path

import pytest

from bot.config.loading import ConfigError, load_config
from bot.content.markup import embed_text, to_markup, to_spans
from bot.content.pasted_json import read_pasted
from bot.transfer import report
from bot.transfer.calendars.fetching import Download
from bot.transfer.calendars.snapshots import take_snapshot
from bot.transfer.export import export
from bot.transfer.planner import carry_out
from scheduler import codec
from scheduler.content import Attachment, Button, Campaign, Content, Options, Poll
from scheduler.errors import Refusal
from scheduler.feed import Validators
from scheduler.schedule import Query
from scheduler.text import Text
from tests.bot.transfer.files import SAMPLE, planned, workbook
from tests.bot.transfer.test_calendar_import import BERLIN, TUESDAY, own_zone
from tests.fakes.calendar import calendar, event
from tests.fuzz.mutations import (
    mutants,
    mutate_bytes,
    mutate_json,
    mutate_package,
    mutate_text,
    only_refused,
)
from tests.world import ADMIN, ROOM, open_world

MARKUP = [
    "**Bold _and_** ~~gone~~ ||hidden|| `code` [link](https://example.org/a_b) <@1> \\*",
    "> *quoted* _twice_\n```py\nprint(1)\n```\n# Heading\n- ~item~ https://example.org/*x*",
]
EMBED = {
    "title": "Game **night**",
    "url": "https://example.org",
    "color": 255,
    "timestamp": "2033-01-01T09:00:00Z",
    "author": {"name": "Ann", "url": "https://example.org"},
    "fields": [{"name": "Seats", "value": "5", "inline": True}],
    "image": {"url": "https://example.org/a.png"},
    "footer": {"text": "Bring dice"},
}
SHEETS = [
    SAMPLE.read_bytes(),
    SAMPLE.read_text("utf-8").encode("cp1252"),
    b'sep=;\r\nDate;Time (UTC);Text\r\n14/3/2033;9:00 PM;"Two\nlines"\r\n48650;0,375;Hi {n}\r\n',
    b"when\tmessage\troom\nevery other fri 18:30 until March 1\tHi\t#room\ncron 1/5 9 * * *\tHo\n",
    b'15/01/2033 12:30,"No header",https://example.org\n16/01/2033 5pm,Second,\n',
    b"subject,date,repeat,until,interval_days,embed_fields\nHi,2033-01-15,daily,2034-01-01,7,[]",
]


@pytest.fixture
async def world(sqlite_file, clock):
    async with open_world(sqlite_file, clock) as world:
        yield world


async def try_import(world, data):
    """Whatever is accepted must also be shown, stored, read back, exported and erased."""
    service, admin = world.service, world.caller(ADMIN)
    with only_refused(data, Refusal):
        plan = await planned(world, data, by=ADMIN, date_order=None, skip_past=True)
        assert report.preview(plan, "file", admin, ROOM, None)
        added = await carry_out(service, admin, plan)
        assert (await service.lookup.find(admin, None, Query())).total == len(added)
        for form in ("json", "csv", "ics"):
            assert (await export(service, admin, None, form)).count <= len(added)
    for each in (await service.lookup.find(admin, None, Query())).schedules:
        await service.lifecycle.erase(admin, each.id)


@pytest.mark.parametrize("platform", ["discord", "whatsapp"])
def test_markup(platform):
    for source in mutants(MARKUP, mutate_text, share=2):
        with only_refused(source):
            typed = Text.written_in(platform, source)
            assert len(to_spans(typed)) <= len(source) + source.count("<t:") * 30
            assert to_markup(typed, platform) == source or "``" in source
            for other in ("discord", "whatsapp"):
                to_markup(to_spans(typed), other)


def test_embeds():
    message = {"content": "Hi", "embeds": [EMBED]}
    sources = map(json.dumps, mutants([message], mutate_json, share=2))
    for source in (*sources, *mutants([json.dumps(message)], mutate_text)):
        with only_refused(source, Refusal):
            if content := read_pasted(source):
                assert codec.from_json(Content, codec.to_json(content)) == content
                for embed in content.embeds:
                    embed_text(embed)


def test_configuration(tmp_path):
    example = (Path(__file__).parents[2] / "config.example.toml").read_text()
    every_key = re.sub(r"(?m)^# ?(?=\[|\w+ = )", "", example)
    lines = [line for line in every_key.splitlines() if line and not line.startswith("#")]
    sections = re.split(r"\n(?=\[)", "\n".join(lines))
    path = tmp_path / "config.toml"
    for data in mutants([each.encode() for each in sections], mutate_bytes, share=2):
        path.write_bytes(data)
        with only_refused(data, ConfigError):
            assert load_config(path, {}).policy.limits.import_mb > 0


async def test_delimited_sheets(world):
    for data in mutants(SHEETS, mutate_bytes, share=0.2):
        await try_import(world, data)


async def test_workbooks(world):
    due = world.clock.now().replace(tzinfo=None) + timedelta(days=30)
    rows = [["date", "time", "message"], [due.date(), due.time(), "One"], [None, 0.375, 2]]
    sample = workbook(rows, adjust=lambda book: book.active.merge_cells("A2:A3"))
    for data in mutants([sample], mutate_package, share=0.2):
        await try_import(world, data)


async def test_json_import(world):
    photo = Attachment.of("photo", "cat.png", "image/png", b"a cat")
    await world.service.templates.save(world.caller(), ROOM, "hi", Content(Text("Hi"), (photo,)))
    await world.schedule("every 90 minutes, 9 times", "", template="hi", paused=True)
    await world.schedule(
        "last friday of every month 5pm except Dec 25",
        content=Content(Text("Hi").styled("bold"), embeds=(EMBED,), poll=Poll("?", ("a", "b"))),
        campaign=Campaign((Text("a"), Text("b")), rotate=True, edited={2: Text("c")}),
        options=Options(delete_after=timedelta(hours=1), buttons=(Button("a", url="http://a.b"),)),
        skips=(world.clock.now() + timedelta(days=9),),
        zone="Europe/Berlin",
    )
    sample = json.loads((await export(world.service, world.caller(ADMIN), None, "json")).data)
    for number in (1, 2):
        await world.service.lifecycle.erase(world.caller(), number)
    for data in mutants([sample], mutate_json, share=0.4):
        await try_import(world, json.dumps(data))


async def test_calendars(world):
    repeat = ("RRULE:FREQ=WEEKLY;BYDAY=TU;UNTIL=20270601T000000Z", f"EXDATE{BERLIN}20270330T183000")
    moved = event("a", ":20270325T100000Z", "Moved", "RECURRENCE-ID:20270323T173000Z")
    samples = [
        calendar("X-WR-TIMEZONE:Asia/Tokyo", event("a", TUESDAY, "Yoga", *repeat), moved),
        calendar(event("b", ";VALUE=DATE:20270110", "Fair", "RDATE:20270111", "DESCRIPTION:<b>a")),
        calendar(own_zone("Mine", "+0100", "+0200"), event("c", ";TZID=Mine:20270701T120000")),
    ]
    now = world.clock.now()
    for text in mutants(samples, mutate_text, share=0.2):
        data = text.encode(errors="replace")
        await try_import(world, data)
        with only_refused(data, Refusal):
            snapshot = take_snapshot(Download(data, Validators()), "UTC", now, now + timedelta(200))
            assert all(each.start > now for each in snapshot.events)
