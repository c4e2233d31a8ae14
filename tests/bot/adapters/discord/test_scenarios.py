"""Every command and component in simcord, an emulator that owes nothing to our own fake."""

import asyncio
import json
import re
from types import SimpleNamespace

import discord
import pytest
import simcord
from discord.http import Route

from bot.adapters.discord.gateway import Client
from bot.app import open_app
from bot.config import Config
from scheduler import background
from tests.fakes.clock import run_for

LATER = {"when": "tomorrow 9am"}
SHEET = ("plan.csv", b"when,message\ntomorrow 10am,From a sheet\n")
# In order: a command, its options, and words of the moderator's and of a member's reply.
SCENARIOS = [
    ("start", {}, "discord:", "discord:"),
    ("help", {}, "/schedule", "/scheduled"),
    ("timezone", {"zone": "Berlin"}, "Time zone in Club: Europe/Berlin", "Only moderators"),
    ("timezone", {"zone": "Lisbon", "here": True}, "Time zone: Europe/Lisbon", "Only moderators"),
    ("timezone", {"zone": "UTC", "me": True}, "your times", "your times"),
    ("settings", {"name": "quiet-hours", "value": "off"}, "Quiet hours in Club: off", "Only mod"),
    ("schedule", {"when": "daily 9am", "message": "Stand-up"}, "Scheduled #1", "Only moderators"),
    ("poll", {**LATER, "question": "Lunch?", "answers": "A | B"}, "Scheduled #2", "Only mod"),
    (
        "campaign",
        {"when": "daily 10:00 for 2 days", "message": "a * b"},
        "Scheduled #3",
        "Only moderators",
    ),
    ("scheduled", {"kind": "recurring", "words": "stand"}, "#1", "#1"),
    ("count", {"status": "all", "server": True}, "3 schedules in Club", "Only moderators"),
    ("show", {"id": "1"}, "Stand-up", "Stand-up"),
    ("preview", {"id": "3", "number": 2}, "\nb", "\nb"),
    ("calendar", {}, "December", "December"),
    ("edit", {"id": "1", "field": "text", "value": "Sit-down"}, "Sit-down", "Only moderators"),
    ("edit", {"id": "1", "attachment": ("map.png", b"png")}, "map.png", "Only moderators"),
    ("skip", {"id": "1", "date": "December 25"}, "25 Dec", "Only moderators"),
    ("pause", {"id": "1", "until": "January 4"}, "Paused #1", "Only moderators"),
    ("resume", {"id": "1"}, "Resumed #1", "Only moderators"),
    ("sendnow", {"id": "1"}, "Sending #1", "Only moderators"),
    ("history", {"id": "1"}, "Mod", "Only moderators"),
    ("cancel", {"id": "2 3"}, "Cancelled", "Only moderators"),
    ("undo", {"id": "2"}, "Restored #2", "Only moderators"),
    ("again", {"id": "2", **LATER}, "Scheduled #4", "Only moderators"),
    ("erase", {"id": "3"}, "Erase #3", "Only moderators"),
    ("template save", {"name": "hi", "message": "Welcome"}, "Saved", "Only moderators"),
    ("template list", {}, "Welcome", "Only moderators"),
    ("template show", {"name": "hi"}, "Welcome", "Only moderators"),
    ("template delete", {"name": "hi"}, "Deleted", "Only moderators"),
    ("template use", {"name": "hi", **LATER}, "no template", "Only moderators"),
    ("import", {"attachment": SHEET}, "From a sheet", "Only moderators"),
    ("export", {"format": "json"}, "Exported", "Only moderators"),
    ("roles grant", {"who": "helpers"}, "@Helpers", "Only moderators"),
    ("roles list", {}, "@Helpers", "Only moderators"),
    ("roles revoke", {"who": "helpers"}, "no longer", "Only moderators"),
    ("queue", {"message": "slots daily 8:00"}, "Slots:", "Only moderators"),
    ("queue", {"message": "Apples"}, "Apples", "Only moderators"),
    ("queue", {}, "1 post in the queue", "1 post in the queue"),
    ("remind", {**LATER, "message": "Oven", "repeat": "15m"}, "I will remind you", "I will remind"),
    ("snooze", {"id": "1", "when": "1h"}, "not a reminder", "#1"),
    ("done", {}, "not reminded you", "not reminded you"),
    ("retry", {"id": "1"}, "Which of its posts?", "Only moderators"),
    ("feed list", {}, "follows no calendar", "Only moderators"),
    ("feed add", {"address": "nowhere"}, "address", "Only moderators"),
    *(
        (f"feed {each}", {"feed": 1}, "feed", "Only moderators")
        for each in ("show", "ahead", "text", "refresh", "remove")
    ),
    ("webhook add", {"name": "herald", "address": "hook"}, "Registered", "Only moderators"),
    ("webhook list", {}, "herald", "Only moderators"),
    ("webhook remove", {"name": "herald"}, "Removed", "Only moderators"),
    ("rooms", {}, "#general", "no room"),
    ("link", {"room": "general"}, "Only the bot's admins", "Only the bot's admins"),
    ("unlink", {"room": "general"}, "Only the bot's admins", "Only the bot's admins"),
    ("status", {}, "Only the bot's admins", "Only the bot's admins"),
]
MENUS = [
    ("edit", {"id": "1", "field": "menu"}),
    ("edit", {"id": "1", "field": "options"}),
    ("settings", {}),
    ("roles list", {}),
    ("template show", {"name": "hi"}),
    ("show", {"id": "1"}),
]


def through(env):
    """A stand-in for `Rest.exchange`, since simcord replaces only discord.py's own transport."""

    async def exchange(method, path, body, form, query):
        files = [discord.File(each["value"], each["filename"]) for each in (form or [])[1:]]
        sent = {"form": form, "files": files} if form else {"json": body}
        try:
            answer = await env.bot.http.request(Route(method, path), params=query, **sent)
        except discord.HTTPException as error:
            return error.status, {}, {"code": error.code, "message": error.text}
        return (204 if answer is None else 200), {}, answer

    return exchange


@pytest.fixture
async def app(sqlite_file, clock):
    config = Config(database=sqlite_file, discord={"token": "x", "api_url": "http://127.0.0.1"})
    async with open_app(config, ["discord"], clock=clock) as app:
        yield app


@pytest.fixture
async def sim(app, clock, monkeypatch):
    # simcord fires a timer only when every task waits for something that it knows, which a wait on
    # our clock is not. So a command's short rest would never end, and it only yields here.
    sleep = asyncio.sleep
    monkeypatch.setattr(asyncio, "sleep", lambda seconds: sleep(seconds if seconds >= 0.05 else 0))
    adapter = app.adapters["discord"]
    env = simcord.Env(Client(adapter.gateway), settle_timeout=60)
    adapter.rest.exchange = through(env)
    await env.start()
    guild = env.create_guild("Club")
    moderators = guild.create_role(
        "Mods", permissions=discord.Permissions(manage_messages=True, send_polls=True)
    )

    async def wait(**span):
        await run_for(app.dispatcher, clock, **span)

    yield SimpleNamespace(
        env=env,
        guild=guild,
        general=guild.create_text_channel("general"),
        mod=guild.add_member(env.create_user("Mod"), roles=[moderators]),
        member=guild.add_member(env.create_user("Member")),
        wait=wait,
    )
    await env.shutdown()
    env.raise_errors()


def shown(result):
    messages = [result.response, *result.followups]
    assert all(each.ephemeral for each in messages)
    return "\n".join(each.content for each in messages)


def buttons_of(result):
    return [each for row in result.response.components for each in row["components"]]


def filled_in(result):
    inputs = [each["component"] for each in result.modal["components"] if "component" in each]
    return {each["custom_id"]: each.get("value") for each in inputs}


async def test_every_command_as_member_and_as_moderator(sim):
    hook = sim.env.backend.webhooks[sim.guild.create_webhook(sim.general).id]
    things = {
        "helpers": sim.guild.create_role("Helpers"),
        "hook": f"https://discord.com/api/webhooks/{hook.id}/{hook.token}",
    }
    assert {each[0] for each in SCENARIOS} == set(sim.mod.available_commands(sim.general))
    for command, options, for_moderator, for_member in SCENARIOS:
        options = {name: things.get(value, value) for name, value in options.items()}
        for user, expected in ((sim.member, for_member), (sim.mod, for_moderator)):
            text = shown(await user.slash(sim.general, command, **options))
            assert expected in text, (command, user.name)
    assert sim.general.history(viewer=sim.guild.owner) == []


@pytest.mark.parametrize("demoted", [False, True], ids=["moderator", "member"])
async def test_every_button_of_every_menu_and_the_form_behind_it(sim, app, demoted):
    """A menu is opened by a moderator, who may be only a member by the time they press."""
    mod, general = sim.mod, sim.general
    await mod.slash(general, "schedule", when="daily 9am", message="Stand-up")
    await mod.slash(general, "template save", name="hi", message="Welcome")
    menus = [await mod.slash(general, command, **options) for command, options in MENUS]
    if demoted:
        await sim.env.bot.http.edit_member(sim.guild.id, mod.id, roles=[])
    for menu, (command, options) in zip(menus, MENUS, strict=True):
        buttons = buttons_of(menu)
        assert buttons, command
        for index in range(len(buttons)):
            app.clock.advance(seconds=5)  # or the limit on commands a minute would answer
            if buttons_of(menu) != buttons:  # the last press replaced it
                menu = await mod.slash(general, command, **options)
            button = buttons_of(menu)[index]
            result = await mod.click(menu.response, custom_id=button["custom_id"])
            if demoted:
                assert not result.modal
                assert "Only moderators" in shown(result) or button["label"] == "Preview"
                continue
            if result.modal:
                answers = {name: value or "?" for name, value in filled_in(result).items()}
                if "files" in answers:
                    answers["files"] = [("a.txt", b"A")]
                if "room" in answers:
                    answers["room"] = [general]
                result = await mod.submit_modal(result, answers)
            assert not re.search(
                "Only moderators|went wrong|don't know /|did nothing", shown(result)
            )
            if ways_back := {"Undo", "Resume"} & {each["label"] for each in buttons_of(result)}:
                await mod.click(result.response, label=min(ways_back))  # It replaces the other.


async def test_arrows_turn_the_pages_of_a_list_and_the_months_of_a_calendar(sim):
    rows = "".join(f"2027-01-{day:02} 10:00,Lesson {day}\n" for day in range(1, 11))
    sheet = ("lessons.csv", f"when,message\n{rows}".encode())
    preview = await sim.mod.slash(sim.general, "import", attachment=sheet)
    await sim.mod.click(preview.response, label="Import")
    for user in (sim.member, sim.mod):
        for command, turns in {
            "scheduled": [("Next ›", "Lesson 10"), ("‹ Previous", "page 1 of 2"), ("#3", "By Mod")],
            "calendar": [("January 2027 ›", "10 posts"), ("‹ December 2026", "December 2026")],
        }.items():
            result = await user.slash(sim.general, command)
            for label, expected in turns:
                result = await user.click(result.response, label=label)
                assert expected in shown(result)
        assert len(result.response.attachments) == 1


async def test_the_form_takes_lines_and_files_and_survives_a_restart(sim, app):
    assert "Only moderators" in shown(await sim.member.slash(sim.general, "schedule"))
    form = await sim.mod.slash(sim.general, "schedule", when="in 1 hour")
    assert filled_in(form)["when"] == "in 1 hour"
    await sim.env.restart_bot(Client(app.adapters["discord"].gateway))
    files = [("a.txt", b"A"), ("b.txt", b"B")]
    answers = {"when": "in 1 hour", "message": "One\nTwo", "files": files}
    assert "Scheduled #1" in shown(await sim.mod.submit_modal(form, answers))
    await sim.wait(hours=1)
    post = sim.general.last_message
    assert (post.content, [await each.read() for each in post.attachments]) == (
        "One\nTwo",
        [b"A", b"B"],
    )


async def test_buttons_survive_a_restart_and_check_rights_at_each_press(sim, app):
    card = await sim.mod.slash(sim.general, "schedule", when="daily 9am", message="Stand-up")
    await sim.env.restart_bot(Client(app.adapters["discord"].gateway))
    form = await sim.mod.click(card.response, label="Edit")
    assert filled_in(form)["message"] == "Stand-up"
    assert "Sit-down" in shown(await sim.mod.submit_modal(form, {"message": "Sit-down"}))
    for label, outcome in [
        ("Pause", "Paused #1"),
        ("Resume", "Resumed #1"),
        ("Cancel", "Cancelled #1"),
        ("Undo", "Restored #1"),
    ]:
        card = await sim.mod.click(card.response, label=label)
        assert outcome in shown(card)
    await sim.env.bot.http.edit_member(sim.guild.id, sim.mod.id, roles=[])
    for label in ("Edit", "Pause", "Cancel"):
        assert "Only moderators" in shown(await sim.mod.click(card.response, label=label))


async def test_schedule_this_copies_a_message(sim):
    original = await sim.member.send(sim.general, "**Game** night", attachments=[("a.png", b"A")])
    refused = await sim.member.context_menu(sim.general, "Schedule this", original)
    assert "Only moderators" in shown(refused)
    form = await sim.mod.context_menu(sim.general, "Schedule this", original)
    await sim.mod.submit_modal(form, {"when": "in 1 hour"})
    await sim.wait(hours=1)
    post = sim.general.last_message
    assert (post.author.bot, post.content, len(post.attachments)) == (True, "**Game** night", 1)


async def test_embeds_are_pasted_or_built_in_a_form(sim):
    pasted = json.dumps({"content": "Hi", "embeds": [{"title": "Pasted", "color": None}]})
    await sim.mod.slash(sim.general, "schedule", when="in 1 hour", message=pasted)
    menu = await sim.mod.slash(sim.general, "edit", id="1", field="embeds")
    form = await sim.mod.click(menu.response, label="Add an embed")
    await sim.mod.submit_modal(form, {"title": "Built", "colour": "#ff0000"})
    await sim.wait(hours=1)
    post = sim.general.last_message
    assert (post.content, [each.title for each in post.embeds]) == ("Hi", ["Pasted", "Built"])
    assert post.embeds[1].colour.value == 0xFF0000


async def test_an_import_is_confirmed_and_an_export_is_a_file(sim, monkeypatch):
    monkeypatch.setattr(background, "_TURN", -1)  # It rests between rows, as on a busy machine.
    sheet = (SHEET[0], SHEET[1] + b"tomorrow 11am,Another\n")
    preview = await sim.mod.slash(sim.general, "import", attachment=sheet)
    confirm = preview.response.components[0]["components"][0]["custom_id"]
    await sim.mod.click(preview.response, custom_id=confirm)
    [file] = (await sim.mod.slash(sim.general, "export")).response.attachments
    assert b"From a sheet" in await file.read()


async def test_completion_reads_times_and_checks_rights(sim):
    async def labels(user, *what):
        return [each["name"] for each in await user.autocomplete(sim.general, *what)]

    await sim.mod.slash(sim.general, "timezone", zone="Berlin")
    assert (await labels(sim.mod, "schedule", "when", "tue 18:30"))[0] == (
        "tue 18:30 · Tue 22 Dec 18:30 Europe/Berlin, in 3 days"
    )
    assert (await labels(sim.member, "timezone", "zone", "lisb"))[0].startswith("Europe/Lisbon")
    assert "time" in await labels(sim.mod, "edit", "field", "ti")
    await sim.mod.slash(sim.general, "schedule", message="Stand-up", **LATER)
    assert "Stand-up" in (await labels(sim.member, "show", "id", ""))[0]
    await sim.mod.slash(sim.general, "settings", name="members-list", value="off")
    assert await labels(sim.member, "show", "id", "") == []
    assert len(await labels(sim.mod, "show", "id", "")) == 1


async def test_a_granted_role_schedules_and_a_moderator_runs_a_channel_by_dm(sim):
    helpers = sim.guild.create_role("Helpers")
    helper = sim.guild.add_member(sim.env.create_user("Helper"), roles=[helpers])
    news = sim.guild.create_news_channel("news")
    await sim.mod.slash(sim.general, "roles grant", who=helpers)
    await helper.slash(sim.general, "schedule", when="in 1 hour", message="One", channel=news)
    await sim.mod.user.slash("use", room="news")
    await sim.mod.user.slash("schedule", when="in 2 hours", message="Two")
    await sim.wait(hours=2)
    assert [each.content for each in news.history()] == ["One", "Two"]
