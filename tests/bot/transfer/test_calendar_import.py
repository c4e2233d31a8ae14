"""Calendars as Google, Outlook and Apple write them."""

from datetime import timedelta
from itertools import islice

import pytest
from icalendar import Calendar

from bot.transfer.calendars import components, events
from bot.transfer.calendars.fetching import Download
from bot.transfer.calendars.snapshots import take_snapshot
from bot.transfer.export import export
from scheduler.errors import Invalid, TooLarge
from scheduler.feed import Validators
from scheduler.schedule import future_posts
from tests.bot.transfer.files import imported, planned
from tests.fakes.calendar import calendar, event
from tests.fakes.clock import START
from tests.shared import shared_file
from tests.world import OTHER, ROOM

BERLIN = ";TZID=Europe/Berlin:"
TUESDAY = f"{BERLIN}20270316T183000"


def own_zone(name, winter, summer, spring="BYDAY=-1SU;BYMONTH=3", autumn="BYDAY=-1SU;BYMONTH=10"):
    periods = (("STANDARD", summer, winter, autumn), ("DAYLIGHT", winter, summer, spring))
    rules = "".join(
        f"BEGIN:{kind}\nDTSTART:16010101T020000\nTZOFFSETFROM:{old}\nTZOFFSETTO:{new}\n"
        f"RRULE:FREQ=YEARLY;INTERVAL=1;{day}\nEND:{kind}\n"
        for kind, old, new, day in periods
    )
    return f"BEGIN:VTIMEZONE\nTZID:{name}\n{rules}END:VTIMEZONE"


async def instants(world, *parts):
    """Each new schedule's next four posts, in UTC."""
    added = await imported(world, calendar(*parts))
    return [[f"{at:%m-%d %H:%M}" for at in islice(future_posts(each), 4)] for each in added]


@pytest.mark.parametrize(
    ("zone", "definition"),
    [
        ("Europe/Berlin", ""),
        ('"W. Europe Standard Time"', ""),
        ("/mozilla.org/20050126_1/Europe/Berlin", ""),
        ('"(UTC+01:00) Amsterdam, Berlin, Bern, Rome"', ""),
        ("Customized Time Zone", own_zone("Customized Time Zone", "+0100", "+0200")),
    ],
    ids=["IANA", "Windows", "prefixed", "Outlook's label", "rules only"],
)
async def test_a_repeat_keeps_its_wall_time_in_any_spelling_of_the_zone(world, zone, definition):
    weekly = event("a", f";TZID={zone}:20270316T183000", None, "RRULE:FREQ=WEEKLY;BYDAY=TU")
    assert await instants(world, definition, weekly) == [
        ["03-16 17:30", "03-23 17:30", "03-30 16:30", "04-06 16:30"]
    ]


async def test_one_file_s_own_zone_never_decides_another_s(world):
    noon = event("a", ";TZID=Mine:20270701T120000")
    america = ("-0500", "-0400", "BYDAY=2SU;BYMONTH=3", "BYDAY=1SU;BYMONTH=11")
    assert await instants(world, own_zone("Mine", "+0100", "+0200"), noon) == [["07-01 10:00"]]
    assert await instants(world, own_zone("Mine", *america), noon) == [["07-01 16:00"]]
    with pytest.raises(Invalid, match="Line 3: I do not know its time zone, “Mine”"):
        await instants(world, noon)


async def test_exceptions_become_skips_and_one_offs(world):
    assert await instants(
        world,
        event("a", f"{BERLIN}20270325T100000", "Moved", "RECURRENCE-ID:20270323T173000Z"),
        event(
            "a",
            TUESDAY,
            None,
            "RRULE:FREQ=WEEKLY;UNTIL=20270420",
            "EXDATE;VALUE=DATE:20270330",
            f"RDATE{BERLIN}20270501T120000",
        ),
        event("a", TUESDAY, None, f"RECURRENCE-ID{BERLIN}20270406T183000", "STATUS:CANCELLED"),
    ) == [["03-16 17:30", "04-13 16:30", "04-20 16:30"], ["03-25 09:00"], ["05-01 10:00"]]


@pytest.mark.parametrize(
    ("start", "rule", "expected"),
    [
        (f"{BERLIN}20261208T183000", "WEEKLY;COUNT=4", "12-22 17:30,12-29 17:30"),
        (":20270131T090000Z", "MONTHLY;COUNT=3", "01-31 09:00,03-31 09:00,05-31 09:00"),
        (":20270101T090000", "MONTHLY;BYDAY=FR;BYSETPOS=1;COUNT=2", "01-01 09:00,02-05 09:00"),
        (";VALUE=DATE:19600229", "YEARLY;UNTIL=20330101", "02-29 09:00,02-29 09:00"),
        (TUESDAY, "DAILY;INTERVAL=2;UNTIL=20270318T173000Z", "03-16 17:30,03-18 17:30"),
        (TUESDAY, "WEEKLY;BYDAY=WE;UNTIL=20270318", "03-16 17:30,03-17 17:30"),
    ],
    ids=["begun", "short months", "position", "birthday", "until", "start outside the rule"],
)
async def test_a_repeat_posts_when_the_standard_says(world, start, rule, expected):
    found = await instants(world, event("a", start, None, f"RRULE:FREQ={rule}"))
    assert sorted(at for each in found for at in each) == expected.split(",")


async def test_a_change_to_all_later_occurrences_is_followed(world):
    change = "RECURRENCE-ID;RANGE=THISANDFUTURE:20270323T173000Z"
    assert await instants(
        world,
        event("a", TUESDAY, None, "RRULE:FREQ=WEEKLY;COUNT=3"),
        event("a", f"{BERLIN}20270324T200000", None, change),
    ) == [["03-16 17:30"], ["03-24 19:00"], ["03-31 18:00"]]


async def test_days_and_floating_times_are_in_the_calendar_s_zone_or_the_room_s(world):
    await world.service.rooms.configure(world.caller(), ROOM, zone="Asia/Tokyo")
    both = event("a", ";VALUE=DATE:20270110"), event("b", ":20270111T120000")
    assert await instants(world, *both) == [["01-10 00:00"], ["01-11 03:00"]]
    assert await instants(world, "X-WR-TIMEZONE:America/Chicago", *both) == [
        ["01-10 15:00"],
        ["01-11 18:00"],
    ]


async def test_the_words_are_read_and_stay_words(world):
    description = (
        r'DESCRIPTION:Bring <b>jars</b> &amp\; {total}<br><a href="https://a.example">map</a>'
    )
    alarm = "BEGIN:VALARM\r\nDESCRIPTION:Reminder\r\nEND:VALARM"
    data = calendar(
        event("a", ":20261220T120000Z", r"Café\, C:\\New", alarm, description, "LOCATION:Hall"),
        event("past", ":20200101T120000Z"),
        event("off", ":20280101T120000Z", None, "STATUS:CANCELLED"),
    ).encode().replace(b"\xc3\xa9", b"\xc3\r\n \xa9")  # fmt: skip
    assert (await planned(world, data)).notes == [
        "2 events are past or cancelled, and are left out."
    ]
    assert [len(await imported(world, data)) for _ in range(2)] == [1, 0]
    await world.run_for(days=2)
    assert world.platform.texts() == [
        "Café, C:\\New\nBring jars & {total}\nmap (https://a.example)\nHall"
    ]


async def test_our_own_export_is_read_back(world):
    await world.schedule("every other tue 18:30", "Game night", zone="Europe/Berlin")
    await world.schedule("jan 5 9am", "C:\\New", title="Path")
    data = (await export(world.service, world.caller(), ROOM, "ics")).data
    assert await imported(world, data) == []
    copies = await imported(world, data, OTHER)
    assert [(each.message.title, each.message.content.text.plain) for each in copies] == [
        ("", "Game night"),
        ("Path", "C:\\New"),
    ]


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("SECONDLY;BYMONTH=2;BYMONTHDAY=30", "Its repeat has too many dates"),
        ("DAILY;INTERVAL=0", "I cannot read"),
        ("NEVER", "I cannot read"),
    ],
)
async def test_a_repeat_without_end_or_sense_is_refused(world, rule, cause, monkeypatch):
    monkeypatch.setattr(components, "_RULE_STEPS", 50_000)
    with pytest.raises(Invalid, match=f"Line 3: {cause}"):
        await planned(world, calendar(event("a", TUESDAY, None, f"RRULE:FREQ={rule}")))


async def test_outlook_s_utc_and_its_last_year_are_read(world):
    start = ';TZID="tzone://Microsoft/Utc":20270316T183000'
    assert await instants(world, event("a", start, None, "RRULE:FREQ=DAILY;UNTIL=45001231")) == [
        ["03-16 18:30", "03-17 18:30", "03-18 18:30", "03-19 18:30"]
    ]


async def test_a_fault_in_a_past_event_stops_nothing(world):
    old = event("old", ";TZID=Nowhere:20100316T183000")
    assert await instants(world, old, event("a", TUESDAY)) == [["03-16 17:30"]]


async def test_the_rest_is_imported_beside_an_unreadable_event(world):
    data = calendar(event("bad", ";TZID=Nowhere:20270316T183000"), event("good", TUESDAY))
    assert "Nowhere" in str(*(await planned(world, data, skip_bad=True)).left_out.values())
    [added] = await imported(world, data, skip_bad=True)
    assert added.message.content.text.plain == "good"


@pytest.mark.parametrize("uid", ["", "shared"])
async def test_separate_events_with_one_uid_are_all_read(world, uid):
    assert await instants(
        world,
        event(uid, ":20270301T060000Z", "Paper"),
        event(uid, ":20270301T060000Z", "Glass"),
        event(uid, ":20270308T060000Z", "Paper"),
    ) == [["03-01 06:00"], ["03-01 06:00"], ["03-08 06:00"]]


async def test_only_the_latest_version_of_an_event_is_read(world):
    later = event("a", ":20270302T060000Z", None, "SEQUENCE:2")
    assert await instants(world, later, event("a", ":20270301T060000Z")) == [["03-02 06:00"]]


async def test_a_changed_occurrence_finds_its_repeat_among_those_with_its_uid(world):
    assert await instants(
        world,
        event("a", ":20270301T060000Z", "Paper", "RRULE:FREQ=DAILY;COUNT=2"),
        event("a", ":20270401T060000Z", "Glass", "RRULE:FREQ=DAILY;COUNT=2"),
        event("a", ":20270302T080000Z", "Paper", "RECURRENCE-ID:20270302T060000Z"),
    ) == [["03-01 06:00"], ["03-02 08:00"], ["04-01 06:00", "04-02 06:00"]]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("RRULE:FREQ=WEEKLY;COUNT=2 RRULE:FREQ=WEEKLY;BYDAY=FR;COUNT=1", "16 23,19"),
        ("RRULE:FREQ=WEEKLY;COUNT=2 RRULE:FREQ=DAILY;COUNT=2", "16,17,23"),
        ("RRULE:FREQ=WEEKLY;COUNT=2 RRULE:FREQ=WEEKLY;COUNT=2", "16 23"),
        ("RRULE:FREQ=DAILY;COUNT=3 EXRULE:FREQ=WEEKLY;BYDAY=WE", "16,18"),
        ("RRULE:FREQ=YEARLY;BYWEEKNO=11,12;UNTIL=20271231", "16 23"),
        ("RDATE:20270316Z,20270320Z", "16,20"),
    ],
    ids=[
        "two rules",
        "two that overlap",
        "one twice",
        "an excepting rule",
        "week numbers",
        "a stray Z",
    ],
)
async def test_every_rule_of_an_event_counts(world, lines, expected):
    found = await instants(world, event("a", TUESDAY, None, *lines.split()))
    assert ",".join(" ".join(at[3:5] for at in each) for each in found) == expected


@pytest.mark.parametrize(
    ("interval", "expected"),
    [(1, "23:00 00:00 01:00 02:00"), (6, "23:00 04:00 10:00 16:00")],
)
async def test_an_hourly_rule_is_one_schedule_across_a_clock_change(world, interval, expected):
    hourly = event("a", f"{BERLIN}20270328T000000", None, f"RRULE:FREQ=HOURLY;INTERVAL={interval}")
    [found] = await instants(world, hourly)
    assert [at[6:] for at in found] == expected.split()


async def test_a_lone_event_in_a_zone_that_is_an_offset_is_read(world):
    [added] = await imported(world, event("a", ';TZID="(GMT -03:30)":20270111T170000'))
    assert f"{added.next_at:%H:%M}" == "20:30"


async def test_events_beyond_the_limit_are_left_out_with_a_note(world):
    data = calendar(event("far", ":20500101T120000Z"), event("a", TUESDAY, None, "RDATE:20600101"))
    plan = await planned(world, data)
    assert plan.notes == ["2 events are more than 10 years ahead, and are left out."]
    assert len(plan.new) == 1


async def test_a_calendar_s_work_is_limited_by_a_count(world, monkeypatch):
    monkeypatch.setattr(events, "Budget", lambda: components.Budget(5_000))
    daily = [event(f"e{number}", TUESDAY, None, "RRULE:FREQ=DAILY") for number in range(3)]
    with pytest.raises(TooLarge, match="too many repeats"):
        await planned(world, calendar(*daily))


async def test_a_private_event_has_no_title_and_a_list_has_its_own_lines(world):
    description = 'DESCRIPTION:Bring:<ul><li>jars</li><li class="x">lids</li></ul>Thanks'
    [added] = await imported(
        world, calendar(event("Swap", TUESDAY, None, description, "CLASS:PRIVATE"))
    )
    assert added.message.title == ""
    assert added.message.content.text.plain == "Swap\nBring:\n• jars\n• lids\nThanks"


async def test_our_export_lists_every_date_of_a_series_that_has_no_rule(world):
    await world.schedule("every 90 minutes 3 times", "Stretch", zone="Europe/Berlin")
    await world.service.lifecycle.pause(world.caller(), 1, START + timedelta(minutes=1))
    data = (await export(world.service, world.caller(), ROOM, "ics")).data
    [written] = Calendar.from_ical(data).events
    dates = [each.dt for each in written["rdate"].dts]
    assert len(dates) == 3 and dates[0] == written.start


@pytest.mark.parametrize(
    ("name", "schedules", "expected"),
    [
        ("club", 1, "33-01-18 17:30,33-01-25 17:30,33-02-01 17:30,33-02-08 17:30"),
        ("same-uid", 2, "33-03-01 06:00,33-03-08 06:00"),
        ("two-rules", 2, "33-03-07 17:00,33-03-10 17:00,33-03-14 17:00,33-03-17 17:00"),
        ("week-number", 1, "33-05-16 07:00"),
        ("offset-zone", 1, "33-01-11 16:00"),
        ("date-with-z", 2, "33-06-10 09:00,34-06-10 09:00"),
        ("hourly", 1, "33-03-01 07:00,33-03-01 08:00,33-03-01 09:00,33-03-01 10:00"),
        ("bare-event", 1, "33-06-01 17:00"),
    ],
)
async def test_a_sample_gives_the_same_in_an_import_and_a_feed(world, name, schedules, expected):
    data = shared_file(f"files/{name}.ics").read_bytes()
    added = await imported(world, data)
    posts = sorted(at for each in added for at in islice(future_posts(each), 4))
    until = posts[-1] if len(posts) == 4 else START.replace(year=2040)
    snapshot = take_snapshot(Download(data, Validators()), "UTC", START, until)
    assert len(added) == schedules
    assert ",".join(f"{at:%y-%m-%d %H:%M}" for at in posts) == expected
    assert [each.start for each in snapshot.events] == posts
