"""Spreadsheets in the layouts of other tools."""

from datetime import datetime

import pytest

from bot.transfer import report
from bot.transfer.entries import ImportOptions, NeedsOption
from bot.transfer.planner import plan_import
from scheduler.errors import Invalid
from scheduler.roles import Person
from scheduler.rooms import Room
from tests.bot.transfer.files import planned, workbook
from tests.shared import shared_file
from tests.world import ADMIN, MODERATOR, OTHER, ROOM

ONCE = "Tue 15 Mar 2033 12:30 UTC"
WINTER = "Fri 30 Dec 2033 12:30 UTC"
LAYOUTS = {
    "time with its date": ("Text,Image URL,Posting Time\nHi,https://a.b/c,2033-03-15 12:30", ONCE),
    "time as a serial number": ("Text,Posting Time\nHi,48653.52083", ONCE),
    "explained headers": (
        "Date - Intl. format or prompt,Text,Link(s) - Separated by comma,Title - For the video\n"
        "2033/03/15 12:30,Hi,https://a.b/c,Greeting",
        ONCE, "Greeting", "Hi\nhttps://a.b/c",
    ),
    "a link that is in the text": (
        "when,message,url\n2033-03-15 12:30,See https://a.b now,https://a.b",
        ONCE, "", "See https://a.b now",
    ),
    "an event": (
        "Subject,Start Date,Start Time,End Date,End Time,Reminder Date,Reminder Time,Description\n"
        "Swap,3/15/2033,12:30:00 PM,3/16/2033,1:00:00 PM,3/14/2033,9:00:00 AM,Bring seeds",
        ONCE, "Swap", "Bring seeds",
    ),
    "only a subject, all day": (
        "Betreff,Beginnt am,Beginnt um,Ganztägiges Ereignis\nHi,15.3.2033,00:00:00,Ein",
        "Tue 15 Mar 2033 09:00 UTC",
    ),
    "no header": ("15/03/2033 12:30,Hi,https://a.b/c", ONCE, "", "Hi\nhttps://a.b/c"),
    "no header, other order": ("Our plan\n7;Hi;15.3.2033;12:30 PM", ONCE),
    "no header, a text like one": ("2033-03-15\t12:30\tDate", ONCE, "", "Date"),
    "no header, xlsx": (workbook([[datetime(2033, 3, 15, 12, 30), "Hi"]]), ONCE),
    "no header, a bare link": (
        "15/03/2033 12:30,Hi,www.example.org/spring", ONCE, "", "Hi\nwww.example.org/spring",
    ),
    "no header, a zone": (
        "2033-03-15 12:30,Europe/Berlin,Hi", "Tue 15 Mar 2033 12:30 Europe/Berlin",
    ),
    "no header, a zone after the time": ("2033-03-15 12:30 UTC,Hi", ONCE),
    "no header, a repeat": (
        "2033-03-15,12:30,Hi,daily", "every day at 12:30 UTC, from Tue 15 Mar 2033",
    ),
    "no header, a phrase": ("every mon 9am,Hi", "every Monday at 09:00 UTC, from Mon 21 Dec 2026"),
    "Outlook in French": ("Objet,Début,Début,Fin,Fin\nHi,15/3/2033,12:30:00,16/3/2033,9:00", ONCE),
    "Outlook in Spanish": ("Asunto,Fecha de comienzo,Comienzo\nHi,15/3/2033,12:30:00", ONCE),
    "the order in the header": (
        "Date (mm/dd/yyyy hh:mm),Message\n03/01/2033 12:30,Hi", "Tue 1 Mar 2033 12:30 UTC",
    ),
    "several links": (
        'when,text,links\n2033-03-15 12:30,Hi,"https://a.b/1,2, https://c.d"',
        ONCE, "", "Hi\nhttps://a.b/1,2\nhttps://c.d",
    ),
    "unknown headers": ("Our plan\nWords,Moment\nHi,2033-03-15 12:30", ONCE),
    "an unknown time": ("due_date,Slot,Ends,Full Caption\n2033-03-15,12:30,14:00,Hi", ONCE),
    "a date of creation": ("createdAt;Goes out;Wording\n2026-01-01;15.3.2033 12:30;Hi", ONCE),
    "a form's timestamp": (
        "Timestamp,Due,Slot,Words\n2026-01-01 10:11:12,March 15th 2033,12:30pm,Hi", ONCE,
    ),
    "a year apart": ("date,year,time,text\nMarch 15,2033,12:30,Hi", ONCE),
    "a year apart from numbers": ("date,year,time,text\n15/3,2033,12:30,Hi", ONCE),
    "PM apart": ("date,time,AM/PM,text\n2033-03-15,7:00,PM,Hi", "Tue 15 Mar 2033 19:00 UTC"),
    "days in two months": ('date,time,text\n"March 15 - April 2, 2033",12:30,Hi', ONCE),
    "days in figures": ("date,time,text\n3/15-3/17/33,12:30,Hi", ONCE),
    "days across New Year": ('date,time,text\n"Dec 30 - Jan 2, 2034",12:30,Hi', WINTER),
    "a winter, day first": ("date,time,text\n30 December – 2 February 2034,12:30,Hi", WINTER),
    "New Year in figures": ("date,time,text\n12/30-1/2/34,12:30,Hi", WINTER),
    "New Year in figures, day first": ("date,time,text\n30/12 - 2/1/2034,12:30,Hi", WINTER),
    "New Year with dots": ("date,time,text\n30.12.-2.1.2034,12:30,Hi", WINTER),
    "New Year in full": ("date;time;text\nFri Dec 30th - Mon Jan 2nd, 2034;12:30;Hi", WINTER),
    "New Year and a year apart": ("date,year,time,text\nDec 30 - Jan 2,2033,12:30,Hi", WINTER),
    "a length headed Time": ("Date,Time,Start time,Text\n2033-03-15,2h,12:30,Hi", ONCE),
    "minutes headed Time": ("Date,Time,Slot,Text\n2033-03-15,90 min,12:30,Hi", ONCE),
    "a length beside a moment": ("When,Time,Text\n2033-03-15 12:30,1.5 hours,Hi", ONCE),
    "a French time": ("Date,Heure,Texte\n2033-03-15,12h30,Hi", ONCE),
    "an unknown serial number": ("Moment,Words\n48653.52083,Hi", ONCE),
    "an unknown compact date": ("Due,Time,Words\n20330315,12:30,Hi", ONCE),
    "a compact date and no header": ("20330315,12:30,Hi", ONCE),
    "dates that agree": ("start,date,time,text\n2033-03-15 12:30,3/15/2033,12:30 PM,Hi", ONCE),
    "unknown dates that agree": ("Due,Moment,Words\n15 March 2033,2033-03-15 12:30,Hi", ONCE),
    "a weekday shows the order": ("date,text\nTue 3/1/2033 12:30,Hi", "Tue 1 Mar 2033 12:30 UTC"),
    "Japanese": ("日付,時間,内容\n2033年3月15日,12:30,Hi", ONCE),
    "a status is no text": ("Moment,Words,Status\n2033-03-15 12:30,Hi,approved", ONCE),
    "a cancelled row": ("when,text,Status\n2033-03-15 12:30,Hi,Cancelled", f"{ONCE}, paused"),
    "a column for that": ("when,text,Cancelled\n2033-03-15 12:30,Hi,1", f"{ONCE}, paused"),
    "all day as the time": ("Date,Time,Text\n2033-03-15,All Day,Hi", "Tue 15 Mar 2033 09:00 UTC"),
    "a span of time": ("Date,Hours,Text\n2033-03-15,12:30 - 2:00 PM,Hi", ONCE),
    "no year": ("Slot,Words\nMarch 15 12:30,Hi", "Mon 15 Mar 2027 12:30 UTC"),
    "a price is no time": ("date,text,Fee\n2033-03-15,Hi,12.30", "Tue 15 Mar 2033 09:00 UTC"),
    "a length is no time": ("date,text,Duration\n2033-03-15,Hi,1:30", "Tue 15 Mar 2033 09:00 UTC"),
    "parts": ("Day,Month,Year,Hour,Minute,Text\n15,3,2033,12,30,Hi", ONCE),
    "parts with names": ("Day,Date,Month,Year,Time,Text\nTue,15,March,2033,12:30,Hi", ONCE),
    "parts by their cells": ("Päivä,Kuu,Vuosi,Klo,Viesti\n15,3,2033,12:30,Hi", ONCE),
    "parts and a timestamp": (
        "timestamp,month,date,time,text\n20261012,March,15,12:30,Hi", "Mon 15 Mar 2027 12:30 UTC",
    ),
    "dots and no year": ("date,text\n12.10,Hi", "Tue 12 Oct 2027 09:00 UTC"),
    "several days": ('date,time,text\n"March 15-17, 2033",12:30,Hi', ONCE),
    "only a date of creation": ("created_at,Words\n2033-03-15 12:30,Hi", ONCE),
    "a phrase and an unknown text": ("when,Words\nin 2 hours,Hi", "Sat 19 Dec 2026 14:00 UTC"),
    "parts and no header": ("2033,3,15,12:30,Hi", ONCE),
    "a place": ("when,text,Venue\n2033-03-15 12:30,Hi,Library", ONCE, "", "Hi\nLibrary"),
    "a place that is said": ("when,text,Venue\n2033-03-15 12:30,At home,home", ONCE, "", "At home"),
    "notes are not posted": ("when,title,Notes\n2033-03-15 12:30,Hi,Ask for less money", ONCE),
    "a talk": ("when,Talk title,Talk description\n2033-03-15 12:30,Bees,Hi", ONCE, "Bees", "Hi"),
    "a Markdown table": ("| Moment | Words |\n|---|:--|\n| 2033-03-15 12:30 | Hi |", ONCE),
    "a draft": ("Text,Date,Time,Draft\nHi,2033-03-15,12:30,true", f"{ONCE}, paused"),
    "a repeat without “every”": (
        "when,text,repeat\n2033-03-15 12:30,Hi,Tuesday",
        "every Tuesday at 12:30 UTC, from Tue 15 Mar 2033",
    ),
    "a repeat": (
        "date,time,text,repeat,until\n15/3/2033,12:30,Hi,every 2 weeks,30/6/2033",
        "every 2 weeks on Tuesday at 12:30 UTC, until 30 Jun 2033, from Tue 15 Mar 2033",
    ),
    "an RRULE": (
        "start,text,rrule\n2033-03-15 12:30,Hi,FREQ=DAILY;COUNT=3",
        "every day at 12:30 UTC, 3 times, from Tue 15 Mar 2033",
    ),
    "no repeat": ("when,text,recurrence\n2033-03-15 12:30,Hi,Does not repeat", ONCE),
    "an interval": (
        "content,enabled,interval_days,interval_months,utc_time\nHi,false,,1,2033-03-15T12:30:00",
        "every month on the 15th at 12:30 UTC, paused",
    ),
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
async def test_a_layout_is_read(world, layout):
    data, timing, title, text = (*LAYOUTS[layout], "", "Hi")[:4]
    (row,) = (await planned(world, data)).rows
    assert (report.timing(row), row.draft.title, row.content.text.plain) == (timing, title, text)


async def test_a_reminder_keeps_its_zone_channel_and_embed(world):
    await world.service.rooms.configure(world.caller(), ROOM, zone="Asia/Tokyo")
    await world.service.rooms.meet([Room("discord:900000000000000002", "channel")])
    data = (
        "channel,content,embed_title,embed_color,embed_fields,name,utc_time\n"
        '#900000000000000002,,Raid,255,"[{""title"":""a"",""value"":""b""}]",R,2033-03-15T12:30:00'
    )
    plan = await plan_import(
        world.service, world.caller(ADMIN), data.encode(), ROOM, ImportOptions()
    )
    (row,) = plan.rows
    assert (row.address.room, report.timing(row)) == ("discord:900000000000000002", ONCE)
    fields = [{"name": "a", "value": "b", "inline": False}]
    assert row.content.embeds == ({"title": "Raid", "color": 255, "fields": fields},)


async def test_channels_that_are_no_rooms_are_passed_over_but_a_misspelt_room_is_not(world):
    plan = await planned(world, "when,channel,caption\n9am,Instagram,a\n10am,Blog,b")
    assert {row.address.room for row in plan.rows} == {ROOM}
    assert plan.notes[1].startswith("“Instagram” and “Blog” are not rooms")
    known = await world.service.rooms.known([OTHER])
    await world.service.rooms.meet([known[OTHER]], Person(MODERATOR))
    for data in ("when,channel,text\n9am,Other,a\n9am,Othr,b", "when,room,text\n\n9am,Othr,b"):
        with pytest.raises(Invalid, match="Line 3: I know no room “Othr”"):
            await planned(world, data)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("date,time,seats\n2033-03-15,12:30,5", "line 1 has no column for the text"),
        ("Plan\nday;message\nmonday;Hi", "line 2 has no column for the time"),
        ("when,text,repeat\n2033-03-15,Hi,sometimes", "Line 2: .*sometimes"),
        ("when,text,repeat\n2033-03-15,Hi,yes", "“yes” does not say how often"),
        ("date,text\n2033-03,Hi", "Line 2: It has no date"),
        ("Date,Klo,Text\n2033-03-15,12:30,a\n2033-03-16,TBD,b\n2033-03-17,TBD,c", "Line 3: .*TBD"),
        ("message\nHi", "line 1 has no column for the time"),
        ("Day,Time,Text\n1,12:30,Hi\n2,12:30,Ho", "line 1 has no column for the time"),
        ('// mine\n{"format": "postdate"}', "Line 1 has a comment"),
        ('{"format": "postdate", /* a */ "version": 1}', "has a comment"),
        ('{"format": "postdate",\n}', "A comma stands before"),
        ('{"format": "postdate", "version": "1"}', "a number without quotes"),
        ('{"version": 8, "backups": []}', "Discohook backup"),
    ],
)
async def test_a_refusal_names_the_cause(world, data, cause):
    with pytest.raises(Invalid, match=cause):
        await planned(world, data)


@pytest.mark.parametrize("at", ["00:00", "12:30", "09:05:30"])
async def test_a_row_is_the_same_row_however_its_time_is_written(world, at):
    files = (f"when,text\n{day} {at},Hi" for day in ("2033-03-15", "15 March 2033"))
    one, other = [(await planned(world, data)).rows[0].identity for data in files]
    assert one == other


@pytest.mark.parametrize(
    ("data", "choices"),
    [
        ("posted_at,goes_out,body\n2033-01-01,2033-03-15,Hi", "date=postedat date=goesout"),
        ("2033-01-01 10:11,2033-03-15 12:30,Hi", "date=1 date=2"),
        ("Tanggal,Jam,Pesan\n15/03/2033,12.30,Hi", "time=jam time=none"),
        ("Date,Post,Caption\n2033-03-15,Reel,Come to the fair", "message=post message=caption"),
        ("Date,Name,Words\n2033-03-15,Anna,Come to the fair", "message=name message=words"),
        ("start,date,time,text\n2033-03-15 12:30,2033-03-16,12:30,Hi", "date=start date=date"),
        ("start,date,time,text\n2033-03-15 12:30,2033-03-15,14:00,Hi", "date=start date=date"),
        ("Date,Time,Start time,Text\n2033-03-15,1:30,12:30,Hi", "time=time time=starttime"),
        ("Date,Time,Text\n2033-03-15,2h,Hi", "time=time time=none"),
        ("when,text,text\n2033-03-15,Hi,Ho", "message=2 message=3"),
        ("A,B,C,Words\n3,4,2033,Hi", "month=a month=b"),
    ],
)
async def test_a_doubt_is_a_question_and_each_answer_reads_otherwise(world, data, choices):
    with pytest.raises(NeedsOption) as asked:
        await planned(world, data)
    assert [value for _label, value in asked.value.choices] == choices.split()
    plans = [await planned(world, data, columns=(choice,)) for choice in choices.split()]
    assert plans[0].rows[0].identity != plans[1].rows[0].identity


SHARED = {
    "buffer": [
        "Sat 15 Jan 2033 12:30 UTC · Seed swap this Saturday",
        "Sun 16 Jan 2033 17:00 UTC · Compost workshop, 4-6pm",
    ],
    "hootsuite": [
        "Sat 15 Jan 2033 12:30 UTC · Seed swap this Saturday\nhttps://",
        "Sun 16 Jan 2033 17:00 UTC",
    ],
    "google-calendar": [
        "Sat 15 Jan 2033 12:30 UTC · Seed swap · Bring",
        "Sun 16 Jan 2033 17:00 UTC · Compost",
    ],
    "reminder-bot": ["every Saturday at 18:00 UTC, from Sat 15 Jan 2033 · Raid · "],
    "repeat-column": ["every Monday at 09:00 UTC, from Mon 17 Jan 2033"],
    "content-calendar": ["Sun 1 May 2033 10:00 UTC"],
    "header-words": ["Mon 7 Feb 2033 09:30 UTC · Our spring menu is here"],
    "time-column": ["Wed 12 Jan 2033 18:30 UTC", "Thu 13 Jan 2033 20:00 UTC"],
    "place-column": ["Sat 5 Mar 2033 10:00 UTC · Seed swap · Bring spare seeds.\nTown library"],
}


@pytest.mark.parametrize("name", SHARED)
async def test_a_public_sample_is_read(world, name):
    await world.service.rooms.meet([Room("discord:900000000000000001", "channel")])
    plan = await planned(world, shared_file(f"files/{name}.csv").read_bytes(), by=ADMIN)
    for row, expected in zip(plan.rows, SHARED[name], strict=True):
        parts = report.timing(row), row.draft.title, row.content.text.plain
        assert " · ".join(filter(None, parts)).startswith(expected)
