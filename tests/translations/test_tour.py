"""A tour of the bot in each language. `pytest -s -k "de-telegram"` prints its transcript.

It runs on Telegram. With POSTDATE_TEST_LANGUAGES set, it runs on the other platforms too.
"""

import os

import pytest

from scheduler.i18n import Reader, catalogues, pgettext
from scheduler.recurrence import building
from tests.conversations.drivers.discord import Discord
from tests.conversations.drivers.telegram import Telegram
from tests.conversations.drivers.whatsapp import WhatsApp
from tests.conversations.second_language import SecondLanguage
from tests.conversations.stage import open_stage

DRIVERS = [Telegram, Discord, WhatsApp] if "POSTDATE_TEST_LANGUAGES" in os.environ else [Telegram]
PHRASES = {
    "tomorrow": building.TOMORROW,
    "friday": building.FRIDAY,
    "daily": building.EVERY_DAY,
    "mondays": building.EVERY_MONDAY,
    "hourly": building.WITHIN_HOURS,
    "thrice": building.counted(building.EVERY_DAY, 3),
    "soon": pgettext("time phrase", "in 10 minutes"),
    "fortnightly": pgettext("time phrase", "every other tue 18:30 until March 1"),
}
# A line in brackets presses that button, and the others are typed. After "=" is a part of the
# reply, in English.
TOUR = """
/start = Your id is
/help = /schedule
/help time = Once:
/help schedule = /schedule
/schedule {tomorrow} | Tango = Scheduled #1
/timezone Berlin = Europe/Berlin
[Move] = #1
/schedule {mondays} | Yoga = every Monday at 09:00
[Pause] = Paused #2
[Resume] = Resumed #2
/schedule {fortnightly} | Karaoke = every 2 weeks on Tuesday at 18:30
/schedule {hourly} | Samba = Scheduled #4
[Cancel] = Cancelled #4
[Undo] = Restored #4
/cancel 4 = Cancelled #4
/schedule 2020-01-01 09:00 | Tango = in the past
/schedule 2027-02-30 09:00 | Tango = February
/schedule {friday} = what should I post
/cancel = nothing was changed
/edit 1 time {friday} = Time before
/edit 1 text Rumba = Text before
/edit 2 ahead 1d, 15m = #2
/edit 2 silent on = silent
/edit 2 options = #2
/skip 2 = will not post
/show 2 = Skips
/show 99 = There is no #99
/preview 1 = will look like this
/scheduled = 3 schedules
/scheduled paused = No paused schedules
/count all = 4 schedules
/campaign {thrice} | Alfa * Bravo * Charlie | title: Fiesta | target: 500 = 3 posts in all
/poll {friday} | Sushi? | Maki | Nigiri = Poll
/queue slots {daily} = 09:00
/queue Salsa = #7
/queue = Salsa
/template save tango Milonga = tango
/calendar = December 2026
/settings = Language
/roles = moderator
/sendnow 1 = Sending #1
/history 2 = created
/export csv = schedules
/erase 6 = cannot be undone
[Erase for good] = Erased #6
/remind {soon} | Pizza = Pizza
"""


@pytest.mark.parametrize("kind", DRIVERS, ids=lambda kind: kind.platform)
@pytest.mark.parametrize("language", catalogues.available())
async def test_the_tour_shows_no_english(language, kind, sqlite_file, clock, monkeypatch):
    """The driver fails on any English that it is shown."""
    phrases = {name: Reader(language).plain(words) for name, words in PHRASES.items()}
    locale = SecondLanguage(monkeypatch, language)
    async with open_stage(sqlite_file, clock, kind, locale=locale) as [chat]:
        ann = chat.ann
        for line in TOUR.format(**phrases).strip().splitlines():
            action, expected = line.split(" = ")
            if kind is Discord and action in (f"/schedule {phrases['friday']}", "/cancel"):
                continue  # It opens a form instead of asking.
            await (ann.press(action[1:-1]) if action.startswith("[") else ann.say(action))
            assert expected in ann.last
        assert "Only moderators" in await chat.bob.say("/cancel 2")
        assert await chat.posted(minutes=5) == ["Rumba"]

        await ann.say(f"/schedule {phrases['soon']} | Mambo")
        chat.refuse_next_post()
        await chat.wait(minutes=20)
        assert "failed" in chat.notice_to(ann)
        assert "1 failed or missed" in await chat.admin.dm.say("/status")
        assert "Start:" in (await chat.posted(days=1))[0]
        assert chat.room_name in await ann.dm.say("/rooms")
