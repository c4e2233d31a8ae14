"""Writes 9a70e6a.json: a database that the released commit filled, and what it read from it.

Copy this folder into a checkout of that commit, and run there:

    python -m tests.storage.released.record_9a70e6a
"""

import asyncio
from datetime import timedelta
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from bot.commands.layout import fit

from bot.chat import Reply
from scheduler.content import ApprovedTemplate, Button, Campaign, Content, Options, Poll
from scheduler.outcomes import Held, Permanent, Throttled
from scheduler.platform import Rate
from scheduler.roles import Permit, Person, Role
from scheduler.text import Span, Text
from storage.inbox import Inbound
from storage.tokens import Token, Tokens
from storage.whatsapp import Chat, Chats, Ledger, Send
from tests.bot.commands import talk as talking
from tests.bot.commands.talk import GRID, PHOTO, POLICY, Talk
from tests.fakes.clock import FakeClock
from tests.storage.released.observing import CONTACT, future, holdings
from tests.storage.released.recording import dump, one_row_a_line
from tests.world import ADMIN, AUTHOR, MEMBER, MODERATOR, OTHER, ROOM, World, open_world

LINKED = "fake:linked"


async def _set_up_rooms(world):
    service, admin = world.service, world.caller(ADMIN)
    await world.add_room(LINKED, "channel")
    await service.rooms.link(admin, OTHER, LINKED)
    await service.rooms.configure(admin, OTHER, zone="Europe/Berlin", language="de", tidy=True)
    await service.people.grant(admin, ROOM, Person(MEMBER, "Mia"), Role.AUTHOR)
    await service.templates.save(admin, ROOM, "cat", Content(Text("Cat {n}"), (PHOTO,)))
    now = world.clock.now()
    async with world.database.write() as tx:
        permit = Permit(Role.AUTHOR, frozenset([ROOM]))
        await Tokens(tx.connection).add(Token("ci", "0" * 64, permit, now))
        await Chats(tx.connection).save(Chat(CONTACT, name="Ada", heard_at=now))
        await Ledger(tx.connection).add(Send(token="token", chat=CONTACT, kind="reply", at=now))
        await tx.inbox.add("fake", [Inbound("7", ROOM, {"text": "/scheduled"})], now)


async def _schedule_every_kind(world):
    styled = Text("Bold and a link", (Span("bold", 0, 4), Span("link", 11, 15, "https://a.test")))
    options = Options(
        silent=True,
        pin=True,
        delete_after=timedelta(hours=30),
        buttons=(Button("Open", url="https://a.test"),),
        late_limit="always",
        approved_template=ApprovedTemplate("news", body=("{date}",)),
    )
    campaign = Campaign((Text("One"), Text("Two"), Text("Three")), target="500 €")
    embed = {"title": "Menu", "fields": [{"name": "Soup", "value": "{weekday}"}]}
    await world.schedule("daily at 12:10", content=Content(styled), options=options)
    await world.schedule("every 2 days at 9am", template="cat", room=f"{ROOM}/7")
    await world.schedule("daily 10am 3 times", "", title="Roof", campaign=campaign)
    await world.schedule(
        "cron 0 8 * * 1", room=OTHER, zone="Asia/Tokyo", content=Content(embeds=(embed,))
    )
    await world.schedule("in 2 days", content=Content(poll=Poll("Tea?", ("Yes", "No"))))
    await world.schedule("every 40 hours", "Secret", options=Options(private=True))
    await world.schedule("last day of every month at 5pm", "Rent", by=AUTHOR)


async def _live_through_an_hour(world):
    """It leaves a post of each fate, and a notice that is still waiting."""
    lifecycle, caller, script = world.service.lifecycle, world.caller, world.platform.script
    skipping, paused, cancelled = [await world.schedule(f"daily {hour}pm") for hour in (3, 4, 5)]
    await lifecycle.skip(caller(), skipping, (world.clock.now() + timedelta(days=1)).date())
    await lifecycle.pause(caller(), paused, world.clock.now() + timedelta(days=3))
    await lifecycle.cancel(caller(), cancelled)
    for minutes, text in ((1, "Sent"), (2, "Failed"), (3, "Held")):
        await world.schedule(f"in {minutes} minutes", text)
    await world.run_for(seconds=90)
    later = world.clock.now() + timedelta(hours=2)
    script[ROOM].extend([Permanent("The text is not allowed"), Held("The window is closed", later)])
    script[MODERATOR].append(Throttled(2 * 3_600))
    world.platform.rates = (Rate(20, 60),)
    await world.run_for(hours=1)


async def _leave_conversations_open(talk):
    """Returns the commands of the buttons that are left in the chats, by label."""
    mod, author, private = talk.user(), talk.user(AUTHOR), talk.dm()
    buttons = {}
    await author.say("/timezone me Lisbon")
    await mod.say("/schedule tomorrow 11am Typed in the chat")
    buttons |= {each.label: each.command for each in mod.buttons}
    await mod.say("/cancel all")
    buttons["Cancel all"] = mod.buttons[0].command
    await author.say("/schedule 03/04 9am Which month?", files=[PHOTO])
    buttons["First reading"] = author.buttons[0].command
    await private.say(f"/use {ROOM}")
    await private.say("/edit 7 text")
    long = Button("Long", "/edit 6 title A title that makes this command too long for any button")
    fitted = await fit(Reply(text=Text("Rename?"), buttons=((long,),)), GRID, talk.world.service)
    buttons["Long"] = fitted.buttons[0][0].command
    return buttons


async def _record(path):
    clock = FakeClock()
    talking._requests = count(10**9)  # No later test will repeat one of these request ids.
    async with open_world(path, clock, POLICY) as world:
        await _set_up_rooms(world)
        await _schedule_every_kind(world)
        await _live_through_an_hour(world)
        buttons = await _leave_conversations_open(Talk(world))
        record = {"now": clock.now().isoformat(), "buttons": buttons, "tables": dump(path)}
        restarted = World(world.database, clock, POLICY)
        restarted.platform.roles = world.platform.roles
        return record | {"holdings": await holdings(restarted), "future": await future(restarted)}


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        recorded = asyncio.run(_record(f"{folder}/postdate.db"))
    Path(__file__).with_name("9a70e6a.json").write_text(one_row_a_line(recorded) + "\n", "utf-8")
