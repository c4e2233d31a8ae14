"""An adapter that knows only the contracts of commit 9a70e6a. Do not bring it up to date."""

from datetime import timedelta

import pytest

from bot.adapters.base import Adapter, Context
from bot.app import open_app
from bot.chat import Abilities, CommandInfo, Figure, Reply, Request
from bot.commands.command import Command
from bot.config import Config
from scheduler.content import Button, Content
from scheduler.errors import Invalid
from scheduler.outcomes import Permanent, Sent
from scheduler.platform import Review
from scheduler.roles import Caller, Role, Standing
from scheduler.rooms import Room
from scheduler.text import Text
from tests.fakes.clock import run_until

ROOM, USER = Room("radio:studio", "group", "Studio"), "radio:ada"
RELEASED_COMMANDS = [
    "schedule",
    "poll",
    "again",
    "scheduled",
    "count",
    "show",
    "preview",
    "calendar",
    "edit",
    "cancel",
    "undo",
    "pause",
    "resume",
    "skip",
    "sendnow",
    "erase",
    "retry",
    "history",
    "campaign",
    "template",
    "timezone",
    "settings",
    "roles",
    "import",
    "export",
    "rooms",
    "use",
    "link",
    "unlink",
    "status",
    "pick",
    "help",
    "start",
    "answer",
    "dismiss",
    "recall",
]


class Radio(Adapter):
    name = "radio"
    rate = 50
    moderators = "Everyone in the studio moderates."

    def __init__(self, context):
        self.context = context
        self.title = "Radio One"  # The contract had no such name.
        self.sent = []

    async def listen(self):
        pass

    async def check(self):
        return "radio"

    async def send(self, job):
        if job.post.content.text.plain == "Static":
            return Permanent("The mast is down")
        self.sent.append(job.post.content.text.plain)
        return Sent((job.key,))

    async def review(self, proposal):
        return Review(notes=("It is read aloud.",))

    async def standing(self, user, room):
        return Standing(Role.MODERATOR)

    async def figures(self):
        return [Figure("listeners", "Listeners", 3)]

    def commands(self):
        info = CommandInfo("tune", "STATION", "Pick a station", Role.MEMBER)
        return [Command(info, self._tune, ("radio",), ("/tune jazz",), "Any station will do.")]

    async def _tune(self, call):
        if not call.args:
            raise Invalid("Name the station.")
        again = Button("Again", f"/tune {call.args.plain}")
        return Reply(text=Text("Tuned to ") + call.args, buttons=((again,),))

    async def answer(self, typed):
        clock = self.context.clock
        request = Request(
            caller=Caller(USER, "Ada", clock.now()),
            room=ROOM,
            content=Content(Text(typed)),
            abilities=Abilities(buttons=10, rows=5),
        )
        reply = await self.context.chat.handle(request)
        assert isinstance(reply.text, Text)
        return reply


@pytest.fixture
async def app(sqlite_file, clock):
    config = Config(database=sqlite_file).model_copy(update={"admins": (USER,)})
    async with open_app(config, [], clock=clock) as app:
        app.adapters["radio"] = Radio(
            Context(app.config, clock, app.database, app.service, app.chat)
        )
        yield app


async def test_it_schedules_posts_and_reports_a_failure(app, clock):
    radio = app.adapters["radio"]
    assert "It is read aloud." in (await radio.answer("/schedule in 1 hour | Hello")).text.plain
    await radio.answer("/schedule in 2 hours | Static")
    await run_until(app.dispatcher, clock, clock.now() + timedelta(hours=3))
    assert radio.sent[0] == "Hello"
    assert "The mast is down" in (await radio.answer("/history 2")).text.plain
    assert "Listeners" in (await radio.answer("/status")).text.plain
    assert radio.moderators in (await radio.answer("/roles")).text.plain


async def test_its_own_commands_are_answered_refused_and_explained(app):
    radio = app.adapters["radio"]
    reply = await radio.answer("/tune jazz")
    assert (reply.text.plain, reply.buttons[0][0].label) == ("Tuned to jazz", "Again")
    assert (await radio.answer("/tune")).text.plain == "Name the station. Try: /tune jazz"
    page = (await radio.answer("/help tune")).text.plain
    assert all(each in page for each in ("/tune STATION", "/tune jazz", "Any station will do."))


async def test_it_paces_its_replies_by_the_old_names(app, clock):
    turnstile = app.adapters["radio"].turnstile
    await turnstile.let_post(clock, clock.now())
    await turnstile.let_reply(clock, clock.now())
    assert turnstile is app.adapters["radio"].turnstile


async def test_the_menu_has_every_released_command(app):
    assert set(RELEASED_COMMANDS) <= {each.name for each in app.chat.menu("radio")}
