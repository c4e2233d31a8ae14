"""Every command and every button, as every role, from the same room and from another."""

import sqlite3
from contextlib import closing

import pytest
import pytest_asyncio

from bot.commands.editing.edit import FIELDS
from scheduler.content import Attachment, Content
from scheduler.outcomes import Permanent
from scheduler.roles import Person, Role
from scheduler.text import Text
from tests.bot.commands.talk import PHOTO, restored
from tests.world import ADMIN, AUTHOR, MEMBER, MODERATOR, OTHER, ROOM

STRANGER, COLLEAGUE, OUTSIDER = "fake:stranger", "fake:colleague", "fake:outsider"
# Each may do all that those before may. AUTHOR wrote the schedules; COLLEAGUE is another author.
LADDER = [STRANGER, MEMBER, COLLEAGUE, AUTHOR, MODERATOR, ADMIN]
SECRET = "Quokka"
SHEET = Attachment.of("document", "a.csv", "text/csv", b"when,message\n2027-03-01 09:00,Hi\n")

# The command, and the least who may run it. #1 is a series with a failed post, #2 is paused and
# #3 is cancelled.
TABLE = {
    **dict.fromkeys(["/start", "/help", "/settings", "/timezone", "/timezone me Paris"], MEMBER),
    **dict.fromkeys(["/scheduled", "/count", "/show 1", "/preview 1", "/calendar"], MEMBER),
    **dict.fromkeys(["/schedule", "/schedule in 1h Hi", "/poll in 1h | Q | A | B"], COLLEAGUE),
    **dict.fromkeys(["/campaign daily 9am 2 times | a * b", "/import", "/export"], COLLEAGUE),
    **dict.fromkeys(["/template list", "/template show hi", "/template save new Hi"], COLLEAGUE),
    "/template use hi in 1h": COLLEAGUE,
    "/queue": MEMBER,
    **dict.fromkeys(["/queue slots daily 9am", "/queue slots off"], MODERATOR),
    "/feed": MODERATOR,
    "/reschedule 1 10am": AUTHOR,
    **dict.fromkeys(["/template save hi Changed", "/template delete hi"], AUTHOR),
    **dict.fromkeys(["/pause 1", "/resume 2", "/skip 1", "/sendnow 1", "/retry 1 1"], AUTHOR),
    **dict.fromkeys(["/cancel 1", "/undo 3", "/again 3 in 1h", "/erase 1", "/erase 1 yes"], AUTHOR),
    **dict.fromkeys(["/cancel all", "/cancel all yes", "/history 1", "/edit 1"], AUTHOR),
    **dict.fromkeys(["/edit 1 author me", "/history", "/timezone Paris", "/takeover 2"], MODERATOR),
    **dict.fromkeys(["/settings tidy on", "/roles", f"/roles author {MEMBER}"], MODERATOR),
    **dict.fromkeys([f"/roles moderator {MEMBER}", f"/link {OTHER}", f"/unlink {OTHER}"], ADMIN),
}
# These make sense only in a private chat.
PRIVATE_TABLE = {"/rooms": STRANGER, f"/use {ROOM}": MEMBER, "/status": ADMIN}
# These concern the caller's own chat, where everyone has every right.
PERSONAL = {"remind", "snooze", "done", "take"}
# These carry a token instead of an id. Buttons of theirs are pressed with all the others.
BY_TOKEN = {"answer", "pick", "dismiss", "recall"}


def name_of(command):
    return command.split()[0].removeprefix("/")


@pytest_asyncio.fixture(loop_scope="module")
async def stored(world, database_file):
    """Fills the room, and gives a function that reads all that a refusal must leave as it is."""
    world.platform.roles |= {(COLLEAGUE, ROOM): Role.AUTHOR, (OUTSIDER, OTHER): Role.MODERATOR}
    world.platform.script[ROOM].append(Permanent("No"))
    content = Content(Text(SECRET), (PHOTO,), ({"title": "Embed"},))
    for _ in range(3):
        await world.schedule("daily 13:00 9 times", by=AUTHOR, content=content)
    service, author = world.service, world.caller(AUTHOR)
    await service.lifecycle.pause(author, 2)
    await service.lifecycle.cancel(author, 3)
    await service.templates.save(author, ROOM, "hi", Content(Text(SECRET)))
    await world.run_for(hours=1)
    async with world.database.write() as tx:
        paused = (await tx.schedules.get([2]))[2]
        paused.author_status = "left"
        await tx.schedules.save(paused)
    await service.rooms.link(world.caller(ADMIN), ROOM, OTHER)
    rooms = await service.rooms.known([ROOM])
    await service.rooms.meet([rooms[ROOM]], Person(MEMBER, "Member"))

    def read():
        with closing(sqlite3.connect(database_file)) as database:
            tables = ("schedules", "deliveries", "templates", "grants", "links", "events")
            rows = [database.execute(f"SELECT * FROM {name}").fetchall() for name in tables]
            return rows, database.execute("SELECT * FROM rooms WHERE id = ?", [ROOM]).fetchall()

    return read


async def test_every_command_has_a_row(talk):
    covered = {*map(name_of, (*TABLE, *PRIVATE_TABLE)), *BY_TOKEN, *PERSONAL}
    assert covered == {info.name for info in talk.router.menu("fake")}


async def test_the_menu_names_the_least_role_of_each_command(talk):
    roles = {MEMBER: Role.MEMBER, MODERATOR: Role.MODERATOR, ADMIN: Role.ADMIN}
    roles[STRANGER] = Role.MEMBER  # of their own chat
    for info in talk.router.menu("fake"):
        rows = [who for row, who in (TABLE | PRIVATE_TABLE).items() if name_of(row) == info.name]
        if info.name not in BY_TOKEN | PERSONAL:
            assert info.role == min(roles.get(who, Role.AUTHOR) for who in rows), info.name


async def refused_to_all_below(talk, stored, command, least):
    before = stored()
    for who in LADDER[: LADDER.index(least)]:
        users = [talk.user(who)] + [talk.dm(who)] * (who != STRANGER)  # by DM, through /use
        for user, how in zip(users, ("typed", "pressed"), strict=False):
            reply = await user.say(command, how=how, files=files_for(command))
            assert user.last.refused, (command, who, reply)
            assert who != STRANGER or SECRET not in reply
    assert stored() == before


def files_for(command):
    return [SHEET] if command == "/import" else []


async def hidden_from_other_rooms(talk, stored, command):
    """Even its own moderator cannot reach a schedule while another room is listening."""
    before = stored()
    users = [talk.user(who, OTHER) for who in (OUTSIDER, MODERATOR, ADMIN)] + [talk.dm(OUTSIDER)]
    name, number, *rest = command.split()
    for user in users:
        unknown = await user.say(" ".join([name, "99", *rest]))
        assert await user.say(command) == unknown.replace("99", number)
        assert user.last.refused
    assert stored() == before, command


@pytest.mark.parametrize("least", sorted(set(TABLE.values())))
async def test_a_command_is_for_its_role_and_those_above(talk, stored, database_file, least):
    for who in LADDER:
        await talk.dm(who).say(f"/use {ROOM}")
    for command in (row for row, who in TABLE.items() if who == least):
        await refused_to_all_below(talk, stored, command, least)
        if command.split()[1:2] in (["1"], ["2"], ["3"]):
            await hidden_from_other_rooms(talk, stored, command)
        for who in LADDER[LADDER.index(least) :]:
            with restored(database_file):
                user = talk.user(who)
                reply = await user.say(command, files=files_for(command))
                assert not user.last.refused, (command, who, reply)


async def test_private_commands_are_for_their_roles(talk, stored):
    for command, least in PRIVATE_TABLE.items():
        for who in LADDER:
            user, in_company = talk.dm(who), talk.user(who)
            reply = await user.say(command)
            assert user.last.refused == (LADDER.index(who) < LADDER.index(least)), (who, reply)
            await in_company.say(command)
            assert in_company.last.refused


async def test_every_field_is_for_those_who_manage_the_schedule(talk, stored):
    before, colleague, outsider = stored(), talk.user(COLLEAGUE), talk.user(OUTSIDER, OTHER)
    for field in FIELDS:
        for command in (f"/edit 1 {field.name}", f"/edit 1 {field.name} {field.example}"):
            assert "Only moderators and its author" in await colleague.say(command)
            assert "There is no #1 here" in await outsider.say(command)
    assert stored() == before


async def test_no_button_lends_its_rights_to_whoever_presses_it(talk, stored):
    mod, buttons = talk.user(), {}
    screens = ["/start", "/scheduled", "/show 1", "/show 2", "/show 3", "/history 1", "/settings"]
    screens += ["/settings tidy", "/roles", "/roles author", "/template show hi", "/erase 1"]
    screens += ["/schedule", "/schedule at 5 Tea", "/cancel all", "/edit 1"]
    for screen in [*screens, *(f"/edit 1 {f.name}" for f in FIELDS if f.example != "on")]:
        await mod.say(screen)
        buttons |= {button.command: button for button in mod.buttons}
    await mod.say("/import", files=[SHEET])
    buttons |= {button.command: button for button in mod.buttons}
    assert {"answer", "pick", "dismiss", "retry", "import"} <= set(map(name_of, buttons))

    before = stored()
    member, outsider, admin = talk.user(MEMBER), talk.user(OUTSIDER, OTHER), talk.user(ADMIN)
    for command, button in buttons.items():
        assert len(button.label) <= 20
        await member.press(button)
        assert member.last.refused != (name_of(command) in ("show", "preview", "help")), command
        assert SECRET not in await outsider.press(button)
        if name_of(command) in BY_TOKEN:
            await admin.press(button)
            assert admin.last.refused
    assert stored() == before
