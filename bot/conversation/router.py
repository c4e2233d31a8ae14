"""The way in for every platform: find the command, run it in the right room, word the outcome."""

import logging
import traceback
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal

from bot.chat import CommandInfo, Reply, Request, Response, Suggestion
from bot.commands import (
    editing,
)
from bot.conversation import (
    button_layout,
    command_parser,
    completions,
    questions,
    refusals,
    room_in_use,
)
from bot.conversation.command import Call, Command, Extension, is_private
from bot.conversation.command_parser import Order
from bot.conversation.questions import Question
from bot.presentation.responses import present, say
from scheduler.errors import Invalid, Refusal, TooFast, TooLarge
from scheduler.i18n import Reader
from scheduler.roles import Person, Role
from scheduler.rooms import Address
from scheduler.service import Service
from scheduler.service.validation import check_characters
from scheduler.store import StoreUnavailable
from scheduler.text import Text

log = logging.getLogger(__name__)

# Run by the router itself, since they lead to other commands.
_STEPS = (
    CommandInfo("answer", "TOKEN [ANSWER]", "Answer a question", Role.MEMBER, hidden=True),
    CommandInfo("dismiss", "TOKEN", "Drop a question", Role.MEMBER, hidden=True),
    CommandInfo("recall", "TOKEN", "Run a button's long command", Role.MEMBER, hidden=True),
)
_APOLOGY = "Sorry, something went wrong on my side. /scheduled shows how things stand."


class Router:
    """Implements `Chat`. `adapters` is read at each use, so it can be filled afterwards."""

    def __init__(self, service: Service, adapters: Mapping[str, Extension]) -> None:
        self._service = service
        self._adapters = adapters
        self._told_to_wait: set[str] = set()
        self._own: list[Command] = []

    def add(self, commands: Iterable[Command]) -> None:
        self._own += commands

    def commands(self, platform: str) -> list[Command]:
        added = [each for adapter in self._adapters.values() for each in adapter.commands()]
        return [each for each in (*self._own, *added) if platform in (each.platforms or [platform])]

    def menu(self, platform: str) -> Sequence[CommandInfo]:
        return [*(each.info for each in self.commands(platform)), *_STEPS]

    async def handle(self, request: Request) -> Reply | None:
        platform = self._service.platforms.get(request.room.platform)
        reader = Reader(spell=platform.spell if platform else None)
        try:
            response = await self._respond(request)
            reply = present(response, reader) if response else None
            return reply and await button_layout.fit(reply, request.abilities, self._service)
        except StoreUnavailable:
            raise
        except Exception as error:
            # An exception's own words may quote the message, which must never reach a log.
            frames = "".join(traceback.format_tb(error.__traceback__))
            log.error("A command in %s raised %s\n%s", request.room.id, type(error), frames)
            return present(say(_APOLOGY, refused=True), reader)

    async def suggest(
        self, request: Request, what: Literal["when", "id", "zone", "room", "template"], typed: str
    ) -> Sequence[Suggestion]:
        try:
            await self._service.rooms.meet([request.room, *request.parents])
            call = await room_in_use.call_in_use(self._service, request, Text())
            return await completions.suggest(call, what, typed.strip())
        except Refusal:
            return []

    async def _respond(self, request: Request) -> Response | None:
        service, caller = self._service, request.caller
        await service.rooms.meet([request.room, *request.parents], Person(caller.id, caller.name))
        names = [info.name for info in self.menu(request.room.platform)]
        order = await command_parser.hear(service, request, names)
        if order is None:
            return None
        try:
            service.access.throttle(caller)
        except TooFast as error:
            is_first = caller.id not in self._told_to_wait
            self._told_to_wait.add(caller.id)
            return replace(say(error.message), refused=True) if is_first else None
        self._told_to_wait.discard(caller.id)
        try:
            check_characters("".join([order.args.plain, *request.fields.values()]), "message")
            return await self._carry_out(
                request, await command_parser.resolved(service, request, order)
            )
        except Refusal as error:
            return refusals.refused(error) if order.name else None

    async def _carry_out(self, request: Request, order: Order) -> Response | None:
        service, question = self._service, order.question
        commands = {each.info.name: each for each in self.commands(request.room.platform)}
        command = commands.get(order.name)
        if question and order.name == "dismiss":
            await questions.close(service, request, question)
            return say("All right, nothing was changed.", replaces=request.how == "pressed")
        follows_use = bool(command and command.follows_use)
        address = order.address if follows_use else None
        if question:
            address = Address.parse(question.address)
        if follows_use and not address:
            call = await room_in_use.call_in_use(service, request, order.args)
        else:
            call = await room_in_use.call_in(service, request, order.args, address)

        reply: Response | None
        if question and order.name == "answer":
            reply = await self._answer(call, question, commands)
        elif command:
            reply = await self._run(command, call)
        else:
            reply = refusals.not_understood(call, order.name, commands.values())
        if reply and reply.buttons and is_private(request):
            # The buttons of /use itself, or of /help, are for the room that is now in use.
            used = None if address or follows_use else await room_in_use.in_use(service, request)
            reply = room_in_use.tied(reply, used or call.address, commands.values())
        return reply and room_in_use.finished(call, reply)

    async def _run(self, command: Command, call: Call) -> Response | None:
        try:
            return await command.run(call)
        except Refusal as error:
            return refusals.refused(error, command, call)

    async def _answer(
        self, call: Call, question: Question, commands: Mapping[str, Command]
    ) -> Response | None:
        """Run the question's command, completed by the answer."""
        service, request = call.service, call.request
        if not (call.args or request.content.attachments or request.how == "submitted"):
            await questions.save(service, request, question)
            return questions.show(question, request)
        answer, state = question.answer_in(request, call.args)
        order = command_parser.slashed(Text(question.command))
        assert order is not None
        args = (order.args + " " + answer).strip()
        # In a group the answer is a reply to the question, which is nothing to schedule.
        unquoted = replace(request, quoted=None, fields=question.fields_in(request))
        call = replace(call, request=unquoted, args=args, answering=True, state=state)
        command = commands[order.name]
        try:
            reply = await command.run(call)
        except Refusal as error:
            if isinstance(error, Invalid | TooLarge) and question.takes != "choice":
                return await questions.missed(service, request, question, refusals.of_answer(error))
            if error.field == "version":
                return await editing.overtaken(call, question, error)
            reply = refusals.refused(error, command, call)
        await questions.close(service, request, question)
        return reply
