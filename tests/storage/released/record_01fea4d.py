"""Writes 01fea4d.json: a database that the released commit filled, and what it read from it.

Copy this folder into a checkout of that commit, and run there:

    python -m tests.storage.released.record_01fea4d
"""

import asyncio
from datetime import timedelta
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from bot.conversation.button_layout import fit

from bot.chat import Response
from scheduler.content import Button, Content, Options
from scheduler.outcomes import Held, Permanent, Throttled
from scheduler.rooms import Address
from scheduler.service import Change
from scheduler.text import Text
from storage.inbox import Inbound
from tests.bot.commands import talk as talking
from tests.bot.commands.talk import FORMS, GRID, PHOTO, POLICY, Talk
from tests.fakes.clock import FakeClock
from tests.storage.released.observing_01fea4d import THIRD, follow_calendar, future, holdings
from tests.storage.released.recording import dump, one_row_a_line
from tests.world import ADMIN, AUTHOR, MEMBER, MODERATOR, OTHER, ROOM, World, open_world

CLOSED = "fake:closed"
# The hundreds count the crashes while a message was acting, and the rest those while it waited.
REPLAYS = (5, 99, 203, 498, 500)


async def _schedule_every_kind(world, talk):
    """#1 is in three rooms, #2 to #4 are queued, #5 and #6 are a feed's, #7 and #8 remind."""
    service, caller, mod = world.service, world.caller(), talk.user()
    for room in (THIRD, CLOSED):
        await world.add_room(room)
    ahead = Options(ahead=(timedelta(minutes=5),))
    await world.schedule("every 2 days at 12:10", also_in=(OTHER,), options=ahead)
    await service.schedules.edit(caller, 1, Change(text=Text("All"), also_in=(f"{THIRD}/7", OTHER)))
    await mod.say("/queue slots daily at 9am")
    for fruit in ("Apples", "Pears", "Plums"):
        await mod.say(f"/queue {fruit}")
    await mod.say("/queue move 4 1")
    url, text = "https://calendar.example/club.ics", Text("Soon: {title}")
    feed = await service.feeds.prepare(caller, Address(ROOM), url, timedelta(hours=1), text)
    await service.feeds.add(caller, feed)
    await follow_calendar(world, "Yoga", "Fair", unreadable={"x": "It has no start."})
    await talk.dm(AUTHOR).say("/remind me in 10 minutes to check the oven")
    await talk.dm(AUTHOR).say("/remind me daily at 12:11 to take pills")


async def _change_in_every_way(world):
    """All of it happens to #9."""
    service, caller, now = world.service, world.caller(), world.clock.now()
    number = await world.schedule("every 2 days at 3pm", "Changed")
    change = Change(rule=world.rule("daily 4pm"), text=Text("Changed often"))
    await service.schedules.edit(caller, number, change)
    await service.lifecycle.skip(caller, number, (now + timedelta(days=1)).date())
    for act in ("pause", "resume", "cancel", "restore", "send_now"):
        await getattr(service.lifecycle, act)(caller, number)
    await world.run_for(seconds=10)
    await service.amendments.correct(world.caller(), number, Text("Corrected"))
    await world.run_for(seconds=10)
    await service.amendments.delete(world.caller(), number)


async def _live_through_an_hour(world, talk):
    """#10 fails, #11 is held, #12 is paused with its room, #13 is erased and #14 is missed."""
    script, service = world.platform.script, world.service
    await world.schedule("in 20 minutes", "Failed")
    await world.schedule("in 22 minutes", "Held", room=OTHER)
    await world.schedule("daily at 12:24", "Shut out", room=CLOSED)
    await service.lifecycle.erase(world.caller(), await world.schedule("in 1 hour", "Erased"))
    await world.schedule(
        "in 30 minutes", "Missed", options=Options(late_limit=timedelta(minutes=5))
    )
    await world.run_for(minutes=15)
    await service.reminders.snooze(world.caller(AUTHOR), 7, world.clock.now() + timedelta(hours=3))
    await service.reminders.finish(world.caller(AUTHOR), 8)
    await service.reminders.snooze(world.caller(AUTHOR), 8, world.clock.now() + timedelta(hours=4))
    script[ROOM].extend([Permanent("The text is not allowed")] * 2)
    script[OTHER].append(Held("The window is closed", world.clock.now() + timedelta(hours=2)))
    script[MODERATOR].append(Throttled(2 * 3_600))  # So the notices about all this still wait.
    await service.rooms.close(CLOSED, "the bot was removed")
    await world.run_for(minutes=10)
    await service.lifecycle.retry(world.caller(), 10, (await world.deliveries(10))[0].id)
    await world.run_for(minutes=1)
    world.clock.advance(minutes=30)
    await world.run_for(minutes=4)


async def _leave_conversations_open(talk):
    """Returns the commands of the buttons and forms that are left in the chats, by label."""
    buttons = {}
    await talk.user().say("/schedule", quoted=Content(Text("Awaits its time"), (PHOTO,)))
    await talk.user(MEMBER).say("/remind me to water the plants")
    await talk.user(room=OTHER).say("/queue Limes", files=[PHOTO])
    await (author := talk.user(AUTHOR)).say("/schedule 03/04 9am Which month?")
    buttons["First reading"] = author.buttons[0].command
    await (admin := talk.user(ADMIN)).say("/cancel all")
    buttons["Cancel all"] = admin.buttons[0].command
    await (with_forms := talk.user(AUTHOR, OTHER, FORMS)).say("/schedule")
    buttons["Form"] = with_forms.last.form.command
    await talk.dm().say(f"/use {ROOM}")
    await talk.dm().say("/edit 9 text")
    long = Button("Long", "/edit 1 title A title that makes this command too long for any button")
    fitted = await fit(Response(text="", buttons=((long,),)), GRID, MODERATOR, talk.world.service)
    return buttons | {"Long": fitted.buttons[0][0].command}


async def _leave_messages_unhandled(world):
    async with world.database.write() as tx:
        messages = [Inbound(str(each), f"fake:{each}", each) for each in (0, *REPLAYS)]
        await tx.inbox.add("fake", messages, world.clock.now())
        for message in await tx.inbox.pending("fake", (), len(messages)):
            if replays := int(message.key):
                await tx.inbox.set_replays(message.id, replays)


async def _record(path):
    clock = FakeClock()
    talking._requests = count(10**9)  # No later test will repeat one of these request ids.
    async with open_world(path, clock, POLICY) as world:
        talk = Talk(world)
        await _schedule_every_kind(world, talk)
        await _change_in_every_way(world)
        await _live_through_an_hour(world, talk)
        buttons = await _leave_conversations_open(talk)
        await _leave_messages_unhandled(world)
        record = {"now": clock.now().isoformat(), "buttons": buttons, "tables": dump(path)}
        restarted = World(world.database, clock, POLICY)
        restarted.platform.roles = world.platform.roles
        return record | {"holdings": await holdings(restarted), "future": await future(restarted)}


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        recorded = asyncio.run(_record(f"{folder}/postdate.db"))
    Path(__file__).with_name("01fea4d.json").write_text(one_row_a_line(recorded) + "\n", "utf-8")
