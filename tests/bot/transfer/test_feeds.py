"""A room that follows a changing calendar on loopback."""

import json
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

import pytest

from bot.transfer.export import export
from bot.transfer.feeds import add_feed, change_feed, update_due_feeds
from scheduler.errors import Forbidden, Invalid
from scheduler.limits import Limits
from scheduler.outcomes import Held, Permanent
from scheduler.policy import FeedPolicy, Policy
from scheduler.roles import Role
from scheduler.rooms import Address
from scheduler.schedule import Query
from scheduler.service import Change
from scheduler.text import Text
from tests.bot.commands.talk import restored
from tests.bot.transfer.files import imported, planned
from tests.bot.transfer.test_bulk import Crash, before_write
from tests.fakes.calendar import SECRET, FakeCalendar, answering, calendar, event
from tests.fakes.clock import START
from tests.world import ADMIN, AUTHOR, MODERATOR, OTHER, ROOM, open_world

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
BERLIN = ";TZID=Europe/Berlin:"


@pytest.fixture
async def club(world):
    world.restart(replace(world.policy, feeds=FeedPolicy(allow_private=True)))
    async with FakeCalendar().up() as running:
        yield running


async def follow(world, club, room=ROOM, text="{title}", by=MODERATOR, **more):
    caller, text = world.caller(by), text and Text(text)
    return await add_feed(world.service, caller, Address(room), club.url, text=text, **more)


async def live(world, hours, step=None):
    """Let time pass, with the calendar fetched at each step."""
    for _ in range(hours // (step or hours)):
        await world.run_for(hours=step or hours)
        await update_due_feeds(world.service)


def posted(world):
    posts = (each for each in world.platform.posted if each[1].delivery.kind == "post")
    return [(f"{at:%m-%d %H:%M}", job.post.content.text.plain) for at, job in posts]


async def active(world):
    return (await world.service.lookup.find(world.caller(ADMIN), None, Query())).schedules


async def test_a_month_of_a_changing_calendar_announces_every_event_once(world, club):
    def yoga(*more):
        club.put("yoga", f"{BERLIN}20260106T183000", "Yoga", "RRULE:FREQ=WEEKLY;BYDAY=TU", *more)

    yoga()
    for name, days in (("stays", 2), ("later", 4), ("earlier", 20), ("gone", 9), ("renamed", 13)):
        club.put(name, START + days * DAY)
    club.put("fair", ";VALUE=DATE:20270109")
    club.put("far", START + 70 * DAY)
    await follow(world, club, ahead=HOUR)

    await live(world, 24, step=12)
    club.put("later", START + 6 * DAY)
    club.put("earlier", START + 5 * DAY)
    del club.events["gone"]
    await live(world, 48, step=12)
    club.put("renamed", START + 13 * DAY, "new name")
    yoga(f"EXDATE{BERLIN}20261229T183000")
    club.events["one yoga"] = event(
        "yoga", f"{BERLIN}20270106T100000", "Morning yoga", f"RECURRENCE-ID{BERLIN}20270105T183000"
    )
    await live(world, 24, step=12)
    club.answer = answering(500)
    await live(world, 48, step=12)
    club.answer = answering(body=calendar())
    await live(world, 24)
    world.restart()
    club.answer = None
    club.put("added", START + 16 * DAY)
    club.put("called off", START + 17 * DAY)
    await live(world, 24 * 7, step=12)
    club.put("called off", START + 17 * DAY, None, "STATUS:CANCELLED")
    await live(world, 24 * 17, step=12)

    assert posted(world) == [
        ("12-21 11:00", "stays"),
        ("12-22 16:30", "Yoga"),
        ("12-24 11:00", "earlier"),
        ("12-25 11:00", "later"),
        ("01-01 11:00", "new name"),
        ("01-04 11:00", "added"),
        ("01-06 08:00", "Morning yoga"),
        ("01-09 08:00", "fair"),
        ("01-12 16:30", "Yoga"),
    ]
    assert "far" in [each.message.title for each in await active(world)]
    assert club.statuses.count(304) > 20
    outage, empty = world.platform.texts(MODERATOR, "notice")
    assert "HTTP 500" in outage and "no events" in empty
    assert SECRET not in outage + empty


async def test_the_default_text_leaves_out_what_an_event_lacks(world, club):
    await world.service.rooms.configure(world.caller(), ROOM, zone="Europe/Berlin")
    club.put("a", START + HOUR, "Swap {n}", r"LOCATION:Hall\, left", "URL:https://example.org/a")
    club.put("b", ";VALUE=DATE:20261220", "Fair")
    await follow(world, club, text=None)
    await world.run_for(days=1)
    assert posted(world) == [
        ("12-19 13:00", "Swap {n}\nSat 19 Dec 14:00\nHall, left\nhttps://example.org/a"),
        ("12-20 08:00", "Fair\nSun 20 Dec"),
    ]


async def test_an_event_found_late_is_announced_at_once_and_only_once(world, club):
    club.put("soon", START + 5 * HOUR)
    club.put("over", START - HOUR)
    await follow(world, club, ahead=DAY)
    await live(world, 1)
    club.events["soon"] = event("a new uid at every fetch", START + 5 * HOUR, "soon")
    await live(world, 1)
    club.events["soon"] = event("a new uid at every fetch", START + 6 * HOUR, "soon")
    await live(world, 8, step=1)
    assert posted(world) == [("12-19 12:00", "soon")]


async def test_an_event_that_is_postponed_after_its_post_gets_another(world, club):
    club.put("picnic", START + DAY + HOUR)
    await follow(world, club, ahead=DAY)
    await live(world, 2)
    club.put("picnic", START + 8 * DAY)
    await live(world, 24 * 9, step=24)
    assert posted(world) == [("12-19 13:00", "picnic"), ("12-26 12:00", "picnic")]


async def test_what_people_did_to_a_post_outlasts_the_calendar_s_changes(world, club):
    for number in range(1, 5):
        club.put(f"e{number}", START + DAY + number * HOUR)
    await follow(world, club)
    service, caller = world.service, world.caller()
    await service.lifecycle.cancel(caller, 1)
    await service.lifecycle.erase(caller, 2)
    await service.schedules.edit(caller, 3, Change(text=Text("Mine"), options={"silent": True}))
    await service.lifecycle.pause(caller, 4)
    for number in range(1, 5):
        club.put(f"e{number}", START + 2 * DAY + number * HOUR)
    await live(world, 72, step=12)
    assert posted(world) == [("12-21 15:00", "Mine")]
    assert world.platform.posted[0][1].post.silent


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (answering(404), "still shared"),
        (answering(body=""), "no events"),
        (answering(body="<html>Sign in</html>"), "gives no calendar"),
        (answering(body=calendar(event("other", START + DAY))[:-15]), "cut short"),
        (answering(body=calendar(event("kept", ":tomorrow"))), "1 event cannot be announced"),
    ],
    ids=["gone", "blank", "a page", "cut short", "a damaged event"],
)
async def test_a_bad_answer_cancels_nothing_and_is_told_once(world, club, answer, cause):
    club.put("kept", START + 5 * HOUR)
    await follow(world, club)
    club.answer = answer
    await live(world, 6, step=2)
    (notice,) = world.platform.texts(MODERATOR, "notice")
    assert cause in notice
    assert posted(world) == [("12-19 17:00", "kept")]
    club.answer = None
    await live(world, 1)
    assert (await world.service.feeds.get(world.caller(), 1)).problem == ""


async def test_a_crash_at_any_write_loses_and_repeats_nothing(world, club, sqlite_file):
    async def crash():
        raise Crash

    for number in range(10):
        club.put(f"old {number}", START + DAY + number * HOUR)
    await follow(world, club)
    for number in range(5):
        del club.events[f"old {number}"]
        club.put(f"old {number + 5}", START + 2 * DAY + number * HOUR)
        club.put(f"new {number}", START + 3 * DAY + number * HOUR)
    expected = [f"old {n}" for n in range(5, 10)] + [f"new {n}" for n in range(5)]
    for write in range(5):
        with restored(sqlite_file):
            world.clock.set(START + HOUR)
            with pytest.MonkeyPatch.context() as patch, suppress(Crash):
                before_write(patch, world, write, crash)
                await update_due_feeds(world.service)
            world.restart()
            await live(world, 1)
            assert [each.message.title for each in await active(world)] == expected


async def test_a_new_setting_changes_the_posts_to_come_and_removal_cancels_them(world, club):
    club.put("one", START + 5 * HOUR, "One", "LOCATION:Hall")
    club.put("two", START + DAY)
    feed = await follow(world, club)
    text = Text("Soon: {title}\nWhere: {place}")
    await change_feed(world.service, world.caller(), feed.id, ahead=2 * HOUR, text=text)
    await live(world, 4)
    assert await world.service.feeds.remove(world.caller(), feed.id) == 1
    await live(world, 48)
    assert posted(world) == [("12-19 15:00", "Soon: One\nWhere: Hall")]
    assert await world.service.feeds.all(world.caller(), ROOM) == []


async def test_a_feed_needs_a_moderator_for_as_long_as_it_runs(world, club):
    club.put("one", START + DAY)
    with pytest.raises(Forbidden):
        await follow(world, club, by=AUTHOR)
    assert club.requests == []
    await follow(world, club)
    world.platform.roles[MODERATOR, ROOM] = Role.MEMBER
    club.put("two", START + 2 * DAY)
    await live(world, 1)
    assert (len(club.requests), len(await active(world))) == (1, 1)
    feed = await change_feed(world.service, world.caller(ADMIN), 1)
    assert (feed.owner, feed.problem, len(await active(world))) == (ADMIN, "", 2)


async def test_feeds_and_their_events_are_limited(world, club):
    limits = Limits(feeds_per_room=1, feeds_per_person=2, schedules_per_dm=6)
    world.restart(replace(world.policy, limits=limits))
    await world.add_room(MODERATOR, "dm")
    club.put("hourly", START + HOUR, None, "RRULE:FREQ=HOURLY;COUNT=8")
    assert len((await follow(world, club, MODERATOR)).announcements) == 3
    assert (await follow(world, club, MODERATOR)).id == 1
    with pytest.raises(Invalid, match=r"room can follow no more calendars\. The limit is 1"):
        await follow(world, club, MODERATOR, ahead=HOUR)
    await live(world, 9, step=1)
    assert len(posted(world)) == 8
    await follow(world, club)
    with pytest.raises(Invalid, match=r"You can add no more calendars\. The limit is 2"):
        await follow(world, club, OTHER)


async def test_no_export_holds_the_address_and_a_copied_feed_posts_nothing_twice(world, club):
    club.put("one", START + DAY)
    await follow(world, club, ahead=HOUR)
    for form in ("csv", "ics", "json"):
        made = await export(world.service, world.caller(ADMIN), ROOM, form)
        assert SECRET.encode() not in made.data and b"127.0.0.1" not in made.data
    assert [each["name"] for each in json.loads(made.data)["feeds"]] == ["Club"]
    assert "/feed add URL 60min" in " ".join((await planned(world, made.data, OTHER)).notes)
    await imported(world, made.data, OTHER)
    await follow(world, club, OTHER, ahead=HOUR)
    club.put("one", START + 2 * DAY)
    await live(world, 72, step=12)
    assert [at for at, job in world.platform.posted if job.room.id == OTHER] == [
        START + 2 * DAY - HOUR
    ]


async def test_both_databases_keep_a_feed_through_its_room_s_new_id(any_database, clock):
    policy = Policy(admins=(ADMIN,), feeds=FeedPolicy(allow_private=True))
    async with open_world(any_database, clock, policy) as world, FakeCalendar().up() as club:
        await follow(world, club, by=ADMIN)
        await world.service.rooms.move(ROOM, "fake:new")
        club.put("one", START + DAY)
        await live(world, 48, step=12)
        midnights = [START + days * DAY for days in range(3)]
        past = await world.service.lookup.past_posts(world.caller(ADMIN), "fake:new", midnights)
    assert [(each.first, each.count) for each in past.posted] == [(START + DAY, 1)]


async def test_a_feed_that_meets_a_bug_is_reported_once_and_spares_the_others(
    world, club, monkeypatch
):
    broken = await follow(world, club)
    await follow(world, club, OTHER)
    sync, original = world.service.feed_sync, world.service.feed_sync.follow

    async def faulty(feed, *arguments, **more):
        if feed.id == broken.id:
            raise KeyError
        return await original(feed, *arguments, **more)

    monkeypatch.setattr(sync, "follow", faulty)
    club.put("one", START + DAY)
    await live(world, 72, step=12)
    assert (world.platform.texts(ROOM), world.platform.texts(OTHER)) == ([], ["one"])
    for person in (MODERATOR, ADMIN):
        [notice] = world.platform.texts(person, "notice")
        assert "unexpected error" in notice


async def test_an_event_that_cannot_be_read_is_named_with_the_cause(world, club):
    club.put("a", ";TZID=Nowhere:20270106T183000", "Yoga")
    assert "“Yoga”: I do not know its time zone, “Nowhere”" in (await follow(world, club)).problem


async def test_a_post_that_is_private_stays_so_when_the_calendar_rewords_it(world, club):
    club.put("by hand", START + DAY)
    club.put("by the calendar", START + 2 * DAY, None, "CLASS:PRIVATE")
    club.put("from now on", START + 3 * DAY)
    club.put("never", START + 4 * DAY)
    await follow(world, club)
    await world.service.schedules.edit(world.caller(), 1, Change(options={"private": True}))
    club.put("by hand", START + DAY, "A")
    club.put("by the calendar", START + 2 * DAY, "B")
    club.put("from now on", START + 3 * DAY, "C", "CLASS:PRIVATE")
    club.put("never", START + 4 * DAY, "D")
    await live(world, 1)
    messages = [(await world.service.lookup.get(world.caller(), n)).message for n in (1, 2, 3, 4)]
    found = {each.content.text.plain: each.options.private for each in messages}
    assert found == {"A": True, "B": True, "C": True, "D": False}


@pytest.mark.parametrize("meanwhile", ["changed", "removed"])
async def test_an_update_that_is_overtaken_while_it_fetches_changes_nothing(world, club, meanwhile):
    club.put("first", START + DAY)
    feed = await follow(world, club)
    club.put("second", START + 2 * DAY)

    async def overtake(_request):
        club.answer = None
        if meanwhile == "changed":
            await change_feed(world.service, world.caller(), feed.id, text=Text("New: {title}"))
        else:
            await world.service.feeds.remove(world.caller(), feed.id)

    club.answer = overtake
    await live(world, 1)
    assert club.answer is None
    expected = ["New: first", "New: second"] if meanwhile == "changed" else []
    assert [each.message.content.text.plain for each in await active(world)] == expected
    feeds = await world.service.feeds.all(world.caller(), ROOM)
    assert [each.text.plain for each in feeds] == ["New: {title}"] * (meanwhile == "changed")


async def test_an_event_that_has_begun_is_not_gone_so_its_late_post_still_goes(world, club):
    club.put("begun", START + HOUR)
    club.put("later", START + DAY)
    await follow(world, club)
    world.platform.script[ROOM].append(Held("Not now", START + 4 * HOUR))
    await live(world, 2)
    club.put("added", START + 2 * DAY)  # So the calendar is read again, without the first event.
    await live(world, 1)
    assert "added" in [each.message.title for each in await active(world)]
    await world.run_for(hours=2)
    assert world.platform.texts(ROOM) == ["begun"]


async def test_events_that_share_a_uid_are_each_announced_once(world, club):
    club.events["glass"] = event("bins", START + 9 * HOUR, "Glass")
    await follow(world, club, ahead=DAY)
    await live(world, 1)
    club.events["paper"] = event("bins", START + 8 * HOUR, "Paper")
    await live(world, 10, step=5)
    assert world.platform.texts(ROOM) == ["Glass", "Paper"]
    assert world.platform.texts(ROOM, "notice") == []


async def test_a_calendar_that_stays_empty_is_empty(world, club):
    club.put("last", START + DAY)
    await follow(world, club)
    club.events.clear()
    await live(world, 1)
    assert len(await active(world)) == 1
    await live(world, 1)
    assert await active(world) == []
    assert (await world.service.feeds.get(world.caller(), 1)).problem == ""


async def test_a_server_that_is_down_is_not_called_insecure(world, club):
    with pytest.raises(Invalid, match="cannot reach"):
        await follow(world, FakeCalendar())


def moved(new):
    return f"Moved: “Swap {{n}}”, from Sat 19 Dec 22:00 to {new} UTC"


@pytest.mark.parametrize(
    ("changes", "told", "posts"),
    [
        ([11 * HOUR], [moved("Sat 19 Dec 23:00")], 1),
        ([10 * HOUR], [], 1),
        ([None], ["Cancelled: “Swap {n}”, Sat 19 Dec 22:00 UTC"], 1),
        ([3 * DAY], [moved("Tue 22 Dec 12:00")], 2),
        ([90 * DAY], [moved("Fri 19 Mar 12:00")], 1),
        (
            [3 * DAY, None],
            [moved("Tue 22 Dec 12:00"), "Cancelled: “Swap {n}”, Tue 22 Dec 12:00 UTC"],
            1,
        ),
        (
            [3 * DAY, 10 * HOUR],
            [
                moved("Tue 22 Dec 12:00"),
                "Moved: “Swap {n}”, from Tue 22 Dec 12:00 to Sat 19 Dec 22:00 UTC",
            ],
            1,
        ),
    ],
    ids=["moved", "stays", "deleted", "postponed", "far", "then deleted", "and back"],
)
async def test_a_room_is_told_once_of_each_change_to_an_announced_event(
    world, club, changes, told, posts
):
    club.put("old", START - 9 * DAY)
    club.put("a", START + 10 * HOUR, "Swap {n}")
    await follow(world, club, ahead=DAY)
    await live(world, 1)
    for change in changes:
        club.put("a", START + (change or DAY), "Swap {n}", "STATUS:CANCELLED" * (change is None))
        await live(world, 1)
        world.restart()
        club.put(f"past {change}", START - 9 * DAY)
        await live(world, 1)
    await live(world, 96, step=24)
    assert world.platform.texts(ROOM, "notice") == told
    assert len(posted(world)) == posts


async def test_a_series_that_moves_is_not_called_cancelled(world, club):
    club.put("Yoga", START + 5 * HOUR, None, "RRULE:FREQ=WEEKLY")
    await follow(world, club, ahead=DAY)
    await live(world, 1)
    club.put("Yoga", START + 6 * HOUR, None, "RRULE:FREQ=WEEKLY")
    await live(world, 2, step=1)
    [notice] = world.platform.texts(ROOM, "notice")
    assert notice.startswith("Moved") and len(posted(world)) == 1


async def test_a_private_event_is_never_named_and_each_room_reads_its_own_language(world, club):
    await world.service.rooms.configure(world.caller(), OTHER, language="de")
    await world.service.rooms.link(world.caller(ADMIN), ROOM, OTHER)
    club.put("Surprise", ";VALUE=DATE:20261220", None, "CLASS:PRIVATE")
    club.put("other", START + 9 * DAY)
    await follow(world, club, ahead=DAY)
    assert [each.message.title for each in await active(world)] == ["", "other"]
    await live(world, 1)
    del club.events["Surprise"]
    await live(world, 2, step=1)
    assert world.platform.texts(ROOM, "notice") == ["Cancelled: (private), Sun 20 Dec"]
    assert world.platform.texts(OTHER, "notice") == ["Abgesagt: (privat), So., 20. Dez."]


async def test_nobody_is_told_of_a_new_zone_an_unannounced_event_or_a_removed_feed(world, club):
    club.put("floating", ":20261220T100000")
    club.put("all day", ";VALUE=DATE:20261220")
    club.put("unannounced", START + 5 * DAY)
    await follow(world, club, ahead=DAY)
    await live(world, 1)
    await world.service.rooms.configure(world.caller(), ROOM, zone="Europe/Berlin")
    del club.events["unannounced"]
    await live(world, 1)
    await world.service.feeds.remove(world.caller(), 1)
    await live(world, 1)
    assert len(posted(world)) == 2 and world.platform.texts(ROOM, "notice") == []


async def test_a_cancelled_event_whose_post_failed_is_forgotten_without_a_notice(world, club):
    club.put("a", START + 9 * HOUR)
    club.put("past", START - 9 * DAY)
    world.platform.script[ROOM].append(Permanent("Refused"))
    await follow(world, club, ahead=DAY)
    await live(world, 1)
    del club.events["a"]
    await live(world, 2, step=1)
    assert world.platform.texts(ROOM, "notice") == []
    assert (await world.service.feeds.get(world.caller(), 1)).announcements == ()


async def test_an_older_feed_repeats_nothing_and_only_unnames_its_private_posts(world, club):
    club.put("Fair", ";VALUE=DATE:20261220")
    club.put("Gift", START + 3 * DAY, None, "CLASS:PRIVATE")
    await follow(world, club, ahead=DAY)
    await live(world, 1)
    await world.service.schedules.edit(world.caller(), 2, Change(text=Text("Mine"), title="Gift"))
    async with world.database.write() as tx:
        feed = await tx.feeds.get(1)
        known = tuple(replace(each, day=None, private=False) for each in feed.announcements)
        await tx.feeds.save(replace(feed, announcements=known, valid_until=None))
    await live(world, 1)
    assert [each.message.title for each in await active(world)] == [""]
    await live(world, 72, step=24)
    assert world.platform.texts(ROOM) == ["Fair", "Mine"]
    assert world.platform.texts(ROOM, "notice") == []
