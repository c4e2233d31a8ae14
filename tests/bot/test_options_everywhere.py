"""Every option and room setting reaches chat, the card, help and the API, or is listed here."""

from dataclasses import fields

import pytest

from scheduler.content import Options
from scheduler.rooms import Overrides
from tests.bot.commands.talk import POLICY, Talk
from tests.bot.http import harness
from tests.world import ROOM, World

# For each option: what follows "/edit 1", what the card then says, and the API's value.
OPTIONS = {
    "silent": ("silent on", "silent", True),
    "pin": ("pin on", "pinned", True),
    "publish": ("publish on", "published to followers", True),
    "delete_after": ("delete-after 2h", "deleted after 2 hours", 7200),
    "delete_previous": ("delete-after next", "deleted when the next is posted", True),
    "link_preview": ("link-preview off", "no link preview", False),
    "buttons": (
        "buttons Map https://example.org",
        "button “Map”",
        [{"label": "Map", "url": "https://example.org"}],
    ),
    "late_limit": ("late-limit always", "posted however late", "always"),
    "private": ("private on", "private", True),
    "approved_template": (
        "approved-template due en",
        "approved template due",
        {"name": "due", "language": "en", "header": [], "body": [], "buttons": []},
    ),
    "until_done": ("until-done 10m", "repeated after 10 minutes until it is done", 600),
    "ahead": ("ahead 15m", "announced 15 minutes ahead", [900]),
}
LEFT_OUT = {"reminder"}  # It is the kind of schedule that /remind makes, and nobody sets it.
BESIDE_THE_OPTIONS = {"approved_template": "whatsapp_template"}  # In the API.

# For each setting: what follows "/settings", what the list then says, and the API's value.
SETTINGS = {
    "zone": ("zone Tokyo", "Time zone: Asia/Tokyo", "Asia/Tokyo"),
    "language": ("language de", "Sprache: Deutsch", "de"),
    "date_order": ("date-order mdy", "Date order: month first", "mdy"),
    "members_may_list": ("members-list off", "Members may list: off", False),
    "tidy": ("tidy on", "Tidy up commands: on", True),
    "quiet_hours": (
        "quiet-hours 23:00-06:30",
        "Quiet hours: 23:00 to 06:30",
        {"start": "23:00:00", "end": "06:30:00"},
    ),
    "clock": ("clock 12", "Clock: 12-hour", 12),
}


@pytest.fixture
async def api(sqlite_file, clock):
    async with harness.open_api(sqlite_file, clock) as client:
        yield client


@pytest.fixture
async def moderator(api, clock):
    world = World(api.app.database, clock, POLICY)
    await world.add_room(ROOM)
    return Talk(world).user()


def test_the_tables_are_whole():
    assert {each.name for each in fields(Options)} == OPTIONS.keys() | LEFT_OUT
    assert {each.name for each in fields(Overrides)} == SETTINGS.keys()


async def test_each_option_is_set_and_shown_in_chat_and_named_in_help(moderator):
    page = await moderator.say("/help options")
    for schedule_id, (typed, shown, _value) in enumerate(OPTIONS.values(), start=1):
        await moderator.say("/schedule every day 9am Hello")
        assert shown not in await moderator.say(f"/show {schedule_id}")
        await moderator.say(f"/edit {schedule_id} {typed}")
        assert f"Options: {shown}" in await moderator.say(f"/show {schedule_id}")
        assert typed.split()[0] in page


async def test_each_setting_is_set_and_shown_in_chat_and_named_in_help(moderator):
    page = await moderator.say("/help settings")
    for typed, shown, _value in SETTINGS.values():
        assert shown not in await moderator.say("/settings")
        await moderator.say(f"/settings {typed}")
        assert shown in await moderator.say("/settings")
        await moderator.say(f"/settings {typed.split()[0]} default")
        assert typed.split()[0] in page


async def test_each_option_and_setting_is_set_and_shown_by_the_api(api):
    for name, (_typed, _shown, value) in OPTIONS.items():
        if beside := BESIDE_THE_OPTIONS.get(name):
            assert (await api.made("daily 9am", **{beside: value}))[beside] == value
        else:
            assert (await api.made("daily 9am", options={name: value}))["options"][name] == value
    for name, (_typed, _shown, value) in SETTINGS.items():
        assert (await api.read(f"/rooms/{harness.ROOM}"))[name] != value
        assert (await api.patch(f"/rooms/{harness.ROOM}", json={name: value})).json()[name] == value
