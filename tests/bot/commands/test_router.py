import random
import re
from dataclasses import replace
from pathlib import Path
from unittest.mock import AsyncMock

import pytest

from bot.chat import CommandInfo
from bot.commands.editing.edit import FIELDS
from bot.commands.help import usage
from bot.commands.settings import SETTINGS
from bot.conversation.command import Command
from bot.conversation.replies import say
from bot.transfer.calendars import fetching
from scheduler.content import Options
from scheduler.feed import Validators
from scheduler.posts.variables import NAMES
from scheduler.roles import Person, Role
from scheduler.store import StoreUnavailable
from tests.bot.commands.talk import FEW_BUTTONS, FORMS, NO_BUTTONS, POLICY, restored
from tests.fakes.calendar import calendar
from tests.world import ADMIN, MEMBER, MODERATOR, OTHER, ROOM

REFERENCE = Path(__file__).parents[3] / "docs" / "commands.md"


def extend(talk, name, run, platforms=()):
    class Extension:
        def commands(self):
            return [Command(CommandInfo(name, "", "Extra", Role.MEMBER), run, platforms)]

    talk.adapters[name] = Extension()


async def test_an_unknown_command_gets_the_nearest_or_silence(talk, mod):
    said = await mod.say("/shedule in 1h Hi", addressed=True)
    assert said == "I don't know /shedule. Try: /schedule in 1h Hi"
    for other in (
        "/shedule in 1h Hi",
        "/ban",
        "/delete 1",
        "/answer 42",
        "/usr/bin/env",
        "hello",
        "schedule in 1h | Hi",
    ):
        assert await mod.say(other) is None
    assert await talk.dm().say("/remov 2") == "I don't know /remov. Try: /cancel 2"
    assert await talk.dm().say("/xyzzy") == "I don't know /xyzzy. Try: /help"


async def test_without_slashes_ordinary_talk_in_a_group_gets_no_reply(talk):
    user = talk.user(abilities=NO_BUTTONS)
    for words in ("help", "count me in", "schedule tomorrow 9am works for me", "cancel 2 pizzas"):
        assert await user.say(words) is None
    assert "Scheduled #1" in await user.say("Schedule in 1h | Hi")
    assert "Cancelled #1" in await user.say("cancel #1")
    assert "Scheduled #2" in await talk.dm(abilities=FEW_BUTTONS).say("schedule in 1h Hi")


async def test_only_the_first_command_over_the_limit_is_answered(world, talk):
    talk.restart(replace(POLICY, limits=replace(POLICY.limits, commands_per_minute=2)))
    user = talk.user()
    for _ in range(2):
        assert await user.say("just talking") is None
        replies = [await user.say("/count") for _ in range(4)]
        assert replies[1:] == [
            "No schedules.",
            "The limit is 2 commands a minute. Try again shortly.",
            None,
        ]
        world.clock.advance(minutes=1)


async def test_a_fault_is_logged_without_the_message_and_an_outage_is_passed_on(talk, mod, caplog):
    async def fail(call):
        raise (StoreUnavailable if call.args.plain == "later" else KeyError)(call.args.plain)

    extend(talk, "fail", fail)
    reply = await talk.router.handle(await mod.request("/fail my secret"))
    assert reply.refused
    assert reply.text.plain.startswith("Sorry")
    assert "KeyError" in caplog.text
    assert "my secret" not in caplog.text
    with pytest.raises(StoreUnavailable):
        await mod.say("/fail later")


async def test_no_nonsense_makes_a_command_fail(world, talk, database_file):
    """`User.send` fails on the apology for an unexpected error."""
    words = [
        *("", "1", "#1", "0", "-1", "9" * 30, "²", "٣", "1v9", "all", "yes", "page 0", "page 99"),
        *("|", "||", "*", "\n", "\0", "\ud800", "%", "{", "[]", "null", "@", "here", "me", "by"),
        *("to", "add", "remove", "save", "none", "until", "in 1h", "daily", "fake:", "x" * 5000),
    ]
    starts = [f"/{info.name}" for info in talk.router.menu("fake")]
    starts += [f"/edit 1 {field.name}" for field in FIELDS]
    starts += [f"/settings {setting.name}" for setting in SETTINGS]
    starts += ["/schedule in 1h |", "/campaign daily 2 times |", "/template save", "/roles author"]
    starts += ["/in", f"/in {ROOM}", "/in fake: /count"]
    rng = random.Random(1)
    users = [talk.user(ADMIN), talk.user(ADMIN, abilities=FORMS), talk.dm(ADMIN, FEW_BUTTONS)]
    await world.schedule("daily 9am 30 times")
    assert "cannot be sent" in await users[0].say("/schedule in 1h \ud800")
    for start in starts:
        command = " ".join([start, *rng.choices(words, k=rng.randint(1, 3))])
        with restored(database_file):
            await rng.choice(users).say(command)


async def test_an_adapters_commands_exist_only_on_their_platforms(talk, mod):
    async def run(call):
        return say(f"Got {call.args.plain}")

    extend(talk, "here", run, ("fake",))
    extend(talk, "elsewhere", run, ("other",))
    assert await mod.say("/here now") == "Got now"
    assert await mod.say("/elsewhere") is None
    assert "/here · Extra" in await mod.say("/help commands")
    assert "elsewhere" in [info.name for info in talk.router.menu("other")]


async def test_start_tells_the_ids_that_the_configuration_needs(mod):
    assert f"Your id is {MODERATOR} and this room's is {ROOM}." in await mod.say("/start")


async def test_help_lists_what_the_caller_may_do(talk):
    assert "/schedule " not in await talk.user(MEMBER).say("/help")
    assert "/schedule " in await talk.user(MEMBER).say("/help all")
    assert "/status" not in await talk.user().say("/help commands")
    assert "/cancel all" in await talk.user().say("/help /cancel")


async def test_help_lists_every_command_and_the_manual_names_it(talk):
    page = REFERENCE.read_text()
    infos = [info for info in talk.router.menu("fake") if not info.hidden]
    *listed, _ = (await talk.user(ADMIN).say("/help all")).splitlines()
    assert sorted(listed) == sorted(f"{usage(info)} · {info.summary}" for info in infos)
    rows = re.findall(r"^\| (member|author|moderator|admin) \|(.+)", page, re.M)
    roles = {name: role for role, row in rows for name in re.findall(r"`/(\w+)`", row)}
    assert roles == {info.name: str(info.role) for info in infos}
    for name in (*(each.name for each in (*FIELDS, *SETTINGS)), *(f"{{{n}}}" for n in NAMES)):
        assert f"`{name}`" in page


async def test_every_example_in_help_works(world, talk, monkeypatch):
    admin = talk.dm(ADMIN)
    await admin.say("/use room")
    await world.service.rooms.meet(
        [(await world.service.rooms.known([ROOM]))[ROOM]], Person("fake:ana", "Ana")
    )
    for command in talk.router.commands("fake"):
        if command.info.name == "use":  # it would take the others to another room
            continue
        if command.info.name == "feed":  # Its first example names a server.
            download = fetching.Download(calendar().encode(), Validators())
            monkeypatch.setattr(fetching, "fetch", AsyncMock(return_value=download))
        for example in command.examples:
            needs_one = " 12" in example or command.info.name == "cancel"
            number = await world.schedule("daily 9am 30 times") if needs_one else 0
            other = await world.schedule("daily 9am") if " 13" in example else 0
            if first := {"undo": "cancel", "resume": "pause"}.get(command.info.name):
                await admin.say(f"/{first} {number}")
            ids = {"12": str(number), "13": str(other)}
            typed = " ".join(ids.get(word, word) for word in example.split())
            reply = await admin.say(typed)
            assert not admin.last.refused, (typed, reply)


async def test_every_phrase_in_the_help_on_times_is_read(mod):
    *lines, _ = (await mod.say("/help time")).splitlines()
    for line in lines:
        kind, _, phrases = line.partition(": ")
        for phrase in phrases.split(" · "):
            lead = "daily 9am " if kind == "Bounds" else ""
            assert (await mod.say(f"/schedule {lead}{phrase} | Hi")).startswith("Scheduled")


async def test_suggestions_describe_times_in_the_right_room(talk):
    user = talk.user(abilities=FORMS)
    await talk.user(room=OTHER).say("/timezone Berlin")

    async def labels(typed, **more):
        found = await talk.router.suggest(await user.request("", **more), "when", typed)
        return [each.label for each in found]

    assert await labels("tue 18:30", fields={"room": OTHER}) == [
        "Tue 22 Dec 18:30 Europe/Berlin, in 3 days"
    ]
    assert len(await labels("at 5")) == 2
    assert (await labels("Feb 30"))[0].startswith("February 2027 has no 30th")
    assert "tomorrow 9am: Sun 20 Dec 09:00 UTC, in 21 hours" in await labels("tom")


async def test_suggestions_hold_only_what_the_caller_may_see(world, talk, mod):
    await world.schedule("in 1h", "Open")
    await world.schedule("in 2h", "Secret", options=Options(private=True))
    await world.schedule("in 3h", "Elsewhere", room=OTHER)
    await mod.say("/template save hi Hello")

    async def suggested(user, what, typed=""):
        found = await talk.router.suggest(await talk.user(user).request(""), what, typed)
        return {each.value: each.label for each in found}

    assert await suggested(MEMBER, "id") == {
        "1": "#1 Sat 19 Dec 13:00 · Open",
        "2": "#2 Sat 19 Dec 14:00 · (private)",
    }
    for what, typed in (("id", "secret"), ("id", "3"), ("template", ""), ("room", "")):
        assert await suggested(MEMBER, what, typed) == {}
    assert await suggested("fake:stranger", "id") == {}
    assert await suggested(MODERATOR, "template") == {"hi": "hi · Hello"}
    assert await suggested(MODERATOR, "room") == {ROOM: "Room"}
    assert "Europe/Berlin" in await suggested(MEMBER, "zone", "berl")
