"""Following a calendar, and importing one."""

import re
from datetime import timedelta

import pytest

from bot.transfer.feeds import update_due_feeds
from scheduler.roles import Caller
from tests.fakes.calendar import SECRET, FakeCalendar, answering, calendar, event
from tests.fakes.clock import START


@pytest.fixture
async def club(chat):
    chat.stage.settings["feeds"] = {"allow_private": True}
    await chat.restart()
    chat.stage.locale.note_input("Club", "Swap @everyone *now*", "Hall")
    async with FakeCalendar().up() as running:
        running.put("a", START + timedelta(hours=5), "Swap @everyone *now*", "LOCATION:Hall")
        running.put("b", START + timedelta(days=3), "Swap @everyone *now*")
        yield running


async def test_a_feed_is_added_set_up_and_removed(chat, club):
    ann = chat.ann
    assert "follows no calendar" in await ann.say("/feed")
    assert "2 posts to come" in await ann.say(f"/feed add {club.url}")
    assert SECRET not in ann.last
    await ann.press("Ahead")
    assert "2 hours ahead" in await ann.answer("2h")
    assert "one length of time" in await ann.say("/feed ahead 1 1d, 15m")
    await ann.say("/feed text 1 {title} · {place}")
    assert not (
        await chat.stage.app.service.lookup.get(Caller(chat.admin.id, "", chat.clock.now()), 1)
    ).message.pings
    [post] = await chat.wait(hours=4)
    # Where there is markup, the calendar's asterisks are escaped.
    assert re.fullmatch(r"Swap @everyone (\W?)\*now\1\* · Hall", post.text)
    assert f"{post.at:%H:%M}" == "15:00"

    club.answer = answering(404)
    await update_due_feeds(chat.stage.app.service)
    await chat.wait(minutes=1)
    assert "still shared" in chat.notice_to(ann)
    assert "still shared" in await ann.say("/feed")
    assert "1 post is cancelled" in await ann.say("/feed remove 1")
    assert await chat.posted(days=4) == []


async def test_a_private_address_is_refused_without_being_repeated(chat):
    async with FakeCalendar().up() as club:
        reply = await chat.ann.say(f"/feed add {club.url.replace('http', 'https')}")
    assert "only from public addresses" in reply
    assert SECRET not in reply and not club.requests


async def test_a_calendar_file_is_imported(chat):
    chat.stage.locale.note_input("Repair evening")
    weekly = event("a", ":20261222T183000Z", "Repair evening", "RRULE:FREQ=WEEKLY;COUNT=2")
    assert "every Tuesday at 18:30" in await chat.ann.say(
        "/import", ("club.ics", calendar(weekly).encode())
    )
    await chat.ann.press("Import")
    assert await chat.posted(days=4) == ["Repair evening"]
