from dataclasses import replace

import pytest
import pytest_asyncio

from bot.chat import Figure
from scheduler.outcomes import Permanent
from scheduler.roles import Person, Role
from scheduler.rooms import Room
from scheduler.text import Span, Text
from tests.bot.commands.talk import FORMS, POLICY
from tests.world import ADMIN, AUTHOR, MEMBER, MODERATOR, OTHER, ROOM

SERVER, CHANNEL, SIBLING = "fake:server", "fake:channel", "fake:sibling"


@pytest_asyncio.fixture(loop_scope="module")
async def channel(world, talk):
    """A moderator of a server, in one of its two channels."""
    await world.add_room(SERVER, "server")
    for room in (CHANNEL, SIBLING):
        await world.add_room(room, parent=SERVER)
    return talk.user(room=CHANNEL, abilities=FORMS)


async def test_a_room_is_run_from_a_private_chat(world, talk, mod):
    await mod.say("/schedule in 2h Public")
    dm = talk.dm()
    assert "1. Room · 1 schedule · fake:room" in await dm.say("/rooms")
    await dm.press("Room")
    talk.restart()
    for command in (
        "/schedule in 1h Unseen",
        "/scheduled",
        "/show 99",
        "/timezone Paris",
        "/start",
    ):
        assert (await dm.say(command)).startswith("In Room\n")
    await world.run_for(hours=1)
    assert world.platform.texts(ROOM) == ["Unseen"]
    await dm.say("/use off")
    assert (await dm.say("/scheduled")).startswith("Nothing is scheduled here.")


@pytest.mark.parametrize("name", ["1", "room", "ROO", ROOM])
async def test_a_room_is_named_by_number_title_or_id(talk, mod, name):
    await mod.say("/count")
    assert "Now using Room" in await talk.dm().say(f"/use {name}")


async def test_a_post_for_a_room_that_was_lost_goes_nowhere_else(world, talk):
    dm = talk.dm()
    await dm.say(f"/use {ROOM}")
    del world.platform.roles[MODERATOR, ROOM]
    for _ in range(2):
        assert (await dm.say("/schedule in 1h Hi")).endswith("so I did nothing. Try: /use off")
    await dm.say("/use off")
    assert await dm.say("/count") == "No schedules."


async def test_a_question_stays_with_the_room_that_it_was_asked_for(world, talk):
    dm = talk.dm()
    await dm.say(f"/use {ROOM}/5")
    await dm.say("/schedule at 5 Tea")
    answer = dm.button("17:00")
    await dm.say(f"/use {OTHER}")
    assert (await dm.press(answer)).startswith("In Room\n")
    assert ((await world.get(1)).room, (await world.get(1)).thread) == (ROOM, "5")


@pytest.mark.parametrize("shown_for", [ROOM, MODERATOR])
async def test_an_old_button_acts_on_the_room_that_it_was_shown_for(world, talk, shown_for):
    dm = talk.dm()
    await dm.say(f"/use {shown_for}")
    await dm.say("/template save hi Hello")
    await dm.say("/template show hi")
    delete = dm.button("Delete")
    await dm.say("/settings")
    tidy = dm.button("Tidy up commands")
    await dm.say(f"/use {OTHER}")
    listing = dm.button("List")
    await dm.say("/template save hi Theirs")

    await dm.press(delete)
    await dm.press(tidy)
    await dm.press("On")
    assert "Theirs" in await dm.say("/template list")
    assert "Tidy up commands: off" in await dm.say("/settings")
    await dm.say(f"/use {shown_for}")
    assert "no templates" in await dm.say("/template list")
    assert "Tidy up commands: on" in await dm.say("/settings")

    await world.schedule("in 1h", "Unseen", OTHER)
    assert "Unseen" in await dm.press(listing)
    assert "Unseen" not in await talk.user().press(listing)
    assert "Unseen" not in await talk.dm("fake:stranger").press(listing)


async def test_an_edited_command_is_read_in_the_room_of_its_schedule(world, talk):
    dm = talk.dm()
    await dm.say(f"/use {ROOM}")
    await dm.say("/timezone Tokyo")
    await dm.say("/schedule tomorrow 9am Hi", message_id="m")
    await dm.say(f"/use {OTHER}")
    reply = await dm.say("/schedule tomorrow 10am Hi", message_id="m", how="edited")
    assert "Changed #1 in Room · Sun 20 Dec 2026 10:00 Asia/Tokyo" in reply


async def test_a_room_that_is_listening_learns_nothing_of_others(world, talk, channel):
    await world.schedule("in 1h", "Unseen", SIBLING)
    in_company = talk.user(room=CHANNEL)
    for command in ("/scheduled server", "/count server"):
        assert "private chat" in await in_company.say(command)
    await world.service.rooms.link(world.caller(ADMIN), CHANNEL, OTHER)
    await world.schedule("in 1h", room=CHANNEL)
    await world.run_for(hours=1)
    assert "to a linked room · sent" in await in_company.say("/history 2")

    await world.schedule("in 1h", room=CHANNEL)
    for twin in ("fake:15550001", "fake:15550002"):
        await world.service.rooms.meet([Room(CHANNEL, parent=SERVER)], Person(twin, "Sam"))
        await world.service.rooms.meet([Room(twin, title="Twin")], Person(MODERATOR, "Mod"))
        world.platform.roles[MODERATOR, twin] = Role.MEMBER
    for command in ("/roles author Sam", "/scheduled by Sam", "/edit 3 room Twin"):
        reply = await in_company.say(command)
        assert "are called" in reply
        assert "1555" not in reply


async def test_linked_rooms_each_get_the_post(world, talk):
    admin = talk.dm(ADMIN)
    assert "Room now also goes to Other" in await admin.say("/link room to other")
    assert "It also posts to Other" in await talk.user().say("/schedule daily 9am Hi")
    await world.run_for(days=1)
    assert "to Other · sent" in await admin.say("/history 1")
    await admin.say(f"/unlink {ROOM} {OTHER}")
    assert "is not linked" in await admin.say(f"/unlink {ROOM} {OTHER}")
    await world.run_for(days=1)
    assert (world.platform.texts(ROOM), world.platform.texts(OTHER)) == (["Hi", "Hi"], ["Hi"])


@pytest.mark.parametrize(
    ("command", "people"),
    [
        ("/roles author Member", ()),
        (f"/roles grant {MEMBER} author", ()),
        ("/roles author @handle", (Person(MEMBER, "Member"),)),
        (
            Text("/roles author Bobby", (Span("mention", 14, 19, MEMBER),)),
            (Person(MEMBER, "Member"),),
        ),
        ("/roles author", (Person(MEMBER, "Member"),)),
    ],
)
async def test_a_role_is_granted_and_revoked(talk, mod, command, people):
    member = talk.user(MEMBER)
    assert "Only moderators" in await member.say("/schedule in 1h Hi")
    assert "Member is now an author in Room" in await mod.say(command, people=people)
    assert "Scheduled" in await member.say("/schedule in 1h Hi")
    assert "Member · author" in await mod.say("/roles")
    await mod.press("Revoke")
    await mod.press("Member")
    assert "Only moderators" in await member.say("/schedule in 1h Hi")


async def test_a_servers_settings_and_roles_hold_in_its_channels_unless_here(talk, channel):
    sibling = talk.user(MEMBER, SIBLING, FORMS)
    assert "Time zone in Server: Asia/Tokyo" in await channel.say("/timezone Tokyo")
    await channel.say("/timezone Paris here")
    assert "Channel keeps its own: Europe/Paris" in await channel.say("/timezone Sydney")
    await channel.say(f"/roles grant {MEMBER} author")
    await channel.say(f"/roles grant here {MEMBER} member")
    assert "Australia/Sydney" in await sibling.say("/schedule tomorrow 9am Hi")
    assert "Only moderators" in await talk.user(MEMBER, CHANNEL).say("/schedule in 1h Hi")
    assert "Europe/Paris" in await channel.say("/schedule tomorrow 9am Hi")
    listing = await channel.say("/scheduled server")
    assert listing.startswith("2 schedules in Server")
    assert "· Sibling · Hi" in listing
    assert "Only moderators" in await sibling.say("/scheduled server")


async def test_a_role_is_revoked_where_it_was_granted(talk, channel):
    await channel.say(f"/roles author {MEMBER}")
    assert "granted no role here" in await channel.say(f"/roles here revoke {MEMBER}")
    dm = talk.dm()
    await dm.say(f"/use {CHANNEL}")
    assert "no longer has a granted role in Server" in await dm.say(f"/roles revoke {MEMBER}")
    assert "Nobody has been given a role" in await channel.say("/roles")


async def test_ones_own_zone_comes_before_the_rooms(talk, mod):
    await mod.say("/timezone Paris")
    author = talk.user(AUTHOR)
    assert (await author.say("/timezone Tokyo here")).endswith("Try: /timezone me Tokyo")
    assert (await author.say("/timezone Asia/Tokyo")).endswith("Try: /timezone me Asia/Tokyo")
    await author.say("/timezone me Tokyo")
    assert "09:00 Asia/Tokyo" in await author.say("/schedule Dec 24 9am Hi")
    assert "times in Europe/Paris\n#1 Thu 24 Dec 01:00" in await author.say("/scheduled")
    await author.say("/timezone me default")
    assert "09:00 Europe/Paris" in await author.say("/schedule Dec 24 9am Hi")
    assert (await mod.say("/timezone Berln")).endswith("Try: /timezone Europe/Berlin")


async def test_settings_take_effect(talk, mod):
    assert "quiet hours (22:00 to 07:00)" in await mod.say("/schedule 23:00 Late")
    await mod.say("/settings")
    await mod.press("Quiet hours")
    assert "two clock times" in await mod.say("25 to 26")
    assert "23:30 to 06:00" in await mod.say("11:30pm to 6am")
    assert "quiet hours" not in await mod.say("/schedule 23:00 Late")
    assert not mod.last.tidy
    await mod.say("/settings tidy on")
    await mod.say("/count")
    assert mod.last.tidy
    await mod.say("/settings members-list off")
    assert (await talk.user(MEMBER).say("/scheduled")).endswith("scheduled here. Try: /help")
    assert (await mod.say("/settings langauge")).endswith("Try: /settings language")


async def test_status_shows_health_failures_and_a_platforms_own_figures(world, talk):
    class Extension:
        def commands(self):
            return []

        async def figures(self):
            return [Figure("free", "Sent free", 0.975, ratio=True)]

    talk.adapters["fake"] = Extension()
    await world.schedule("in 1h")
    await world.schedule("in 2h")
    world.platform.script[ROOM].append(Permanent("Too rude"))
    await world.run_for(hours=2)
    status = await talk.dm(ADMIN).say("/status")
    for fact in ("0 queued", "1 posted", "1 failed", "failed · Too rude", "Sent free: 97.5%"):
        assert fact in status
    assert "private chat" in await talk.user(ADMIN).say("/status")


async def test_the_operator_can_restrict_the_rooms(talk):
    talk.restart(replace(POLICY, allowed_rooms=frozenset({OTHER})))
    assert "Scheduled" not in await talk.user().say("/schedule in 1h Hi")
    assert "Scheduled #1" in await talk.user(room=OTHER).say("/schedule in 1h Hi")
