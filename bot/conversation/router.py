"""The way in for every platform: find the command, run it in the right room, word the outcome."""

import logging
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal

from bot.chat import Arrival, CommandInfo, Reply, Request, Response, Suggestion
from bot.content.markup import with_names
from bot.conversation import (
    confirmations,
    menus,
    parsing,
    questions,
    refusals,
    replies,
    room_in_use,
    selection,
)
from bot.conversation.arguments import page_in
from bot.conversation.command import Call, Command, Extension, is_private
from bot.conversation.parsing import ANSWER, DISMISS, RECALL, ParsedCommand
from bot.conversation.questions import Question
from bot.conversation.refusals import NOT_UNDERSTOOD
from bot.conversation.replies import explain, present, say
from scheduler.changes.limits import check_characters
from scheduler.content import Content, Post
from scheduler.errors import Refusal, TooFast, log_fault
from scheduler.i18n import Reader, _
from scheduler.roles import Person
from scheduler.rooms import Address
from scheduler.service import Service
from scheduler.store import StoreUnavailable
from scheduler.text import Text
from scheduler.when import LANGUAGES

log = logging.getLogger(__name__)

_ALERT = _("A command met an unexpected error. My log has more.")
_APOLOGY = _("Sorry, something went wrong on my side. /scheduled shows how things stand.")


class _NoCommandError(Exception):
    """Its argument is the request, parsed as a plain message."""


async def _run(call: Call) -> Response | None:
    info = call.command.info  # One without a target is an adapter's, and may read any words.
    if info.target and not (
        info.usage or call.pressed or (call.command.then and not call.is_guess)
    ):
        refusals.require_no_more(call, Text(page_in(call.args.plain)[0]))
    return await call.command.run(call)


class Router:
    """Implements `Chat`. `adapters` is read at each use, so it can be filled afterwards."""

    def __init__(
        self,
        service: Service,
        adapters: Mapping[str, Extension],
        commands: Sequence[Command],
        greet: Callable[[Service, Arrival], Awaitable[Response | None]],
        after_refusal: Callable[[Call, Refusal, bool], Awaitable[Response | None]],
    ) -> None:
        self._service = service
        self._adapters = adapters
        self._told_to_wait: set[str] = set()
        self._own = commands
        self._greet = greet
        self._after_refusal = after_refusal

    def commands(self, platform: str) -> list[Command]:
        added = [each for adapter in self._adapters.values() for each in adapter.commands()]
        everything = (*self._own, *added, ANSWER, DISMISS, RECALL)
        return [each for each in everything if platform in (each.platforms or [platform])]

    def _by_name(self, request: Request) -> dict[str, Command]:
        return {each.info.name: each for each in self.commands(request.room.platform)}

    def menu(self, platform: str) -> Sequence[CommandInfo]:
        return [each.info for each in self.commands(platform)]

    async def handle(self, request: Request) -> Reply | None:
        try:
            if request.reply_to and request.how == "typed" and is_private(request):
                text = request.content.text  # A list's owner answers a member by replying.
                for platform in self._service.platforms.values():
                    text = await platform.interpret_reply(request.room.id, request.reply_to, text)
                request = replace(request, content=replace(request.content, text=text))
            with self._service.access.one_request(request.caller):
                response = await self._respond(request)
                if response is None:
                    return None
                # The reader is found now, because the command may have changed the language.
                reader = await self._reader(request)
            abilities, user = request.abilities, request.caller.id
            response = await replies.fit_buttons(response, abilities, user, self._service)
            reply = present(response, reader)
            shown = Post(Content(reply.text), language=reader.language)  # A card quotes its post.
            return replace(
                reply, text=(await with_names(shown, request.room.platform)).content.text
            )
        except StoreUnavailable:
            raise
        except Exception as error:
            log_fault(log, error, "A command in %s failed", request.room.id)
            with suppress(Exception):  # The same fault may also prevent the alert.
                await self._service.outbox.alert("command failed", _ALERT)
            return present(say(_APOLOGY, refused=True), self._guess_reader(request))

    async def greet(self, arrival: Arrival) -> Reply | None:
        service, room = self._service, arrival.room.id
        response = await self._greet(service, arrival)
        if response is None:
            return None
        user = arrival.by.id if arrival.by else room
        response = await replies.fit_buttons(response, arrival.abilities, user, service)
        return present(response, await service.rooms.reader(room))

    async def suggest(
        self, request: Request, what: Literal["when", "id", "zone", "room", "template"], typed: str
    ) -> Sequence[Suggestion]:
        service, rooms = self._service, [request.room, *request.parents]
        if service.access.is_outsider(request.caller.id, rooms):
            return []
        try:
            with service.access.one_request(request.caller):
                await service.rooms.meet(
                    rooms, Person(request.caller.id, request.caller.name), request.language
                )
                call = await room_in_use.call_in_use(service, request, Text())
                call = replace(
                    call, reader=await self._reader(request), commands=self._by_name(request)
                )
                return await menus.suggest(call, what, typed.strip())
        except Refusal:
            return []

    async def _reader(self, request: Request) -> Reader:
        access = self._service.access
        if access.is_outsider(request.caller.id, [request.room, *request.parents]):
            return self._guess_reader(request)
        return await access.reader(request.caller, request.room.id)

    def _guess_reader(self, request: Request) -> Reader:
        """For when the database knows nothing of the caller, or cannot be asked."""
        platform = self._service.platforms.get(request.room.platform)
        is_own = request.caller.audience is None and request.language in LANGUAGES
        language = request.language if is_own else self._service.policy.language
        return Reader.of(language, spell=platform.spell if platform else None)

    async def _respond(self, request: Request) -> Response | None:
        service, caller = self._service, request.caller
        rooms = [request.room, *request.parents]
        commands = self._by_name(request)
        is_outsider = service.access.is_outsider(caller.id, rooms)
        if is_outsider and not await self._admits(request, commands):
            is_command = parsing.names_a_command(request, commands)
            refusal = service.access.refusal_for_outsider(request.room) if is_command else None
            return refusals.refuse(refusal) if refusal else None
        await service.rooms.meet(rooms, Person(caller.id, caller.name), request.language)
        reader = await self._reader(request)
        parsed = await parsing.parse_command(service, request, commands, reader)
        if parsed is None:
            return None
        try:
            service.access.throttle(caller)
        except TooFast as error:
            is_first = caller.id not in self._told_to_wait
            self._told_to_wait.add(caller.id)
            return say(error.message, refused=True) if is_first else None
        self._told_to_wait.discard(caller.id)
        try:
            check_characters("".join([parsed.args.plain, *request.fields.values()]), "message")
            resolved = await parsing.resolve_references(service, request, parsed, commands)
            try:
                return await self._carry_out(request, resolved, commands, reader)
            except _NoCommandError as instead:
                parsed = instead.args[0]
                return await self._carry_out(request, parsed, commands, reader)
        except Refusal as error:
            # A plain message may be a recipient's answer to a post, which is not ours to refuse.
            is_plain = parsed.name in commands and commands[parsed.name].takes_plain
            return None if is_plain and not error.example else refusals.refuse(error)

    async def _admits(self, request: Request, commands: Mapping[str, Command]) -> bool:
        """Whether an outsider's request is one that makes them welcome."""
        parsed = parsing.split_command(request.content.text.strip())
        if parsed and parsed.name in commands and (admits := commands[parsed.name].admits):
            return await admits(self._service, request, parsed.args)
        return False

    async def _carry_out(
        self,
        request: Request,
        parsed: ParsedCommand,
        commands: Mapping[str, Command],
        reader: Reader,
    ) -> Response | None:
        service, question = self._service, parsed.question
        command = commands.get(parsed.name)
        if question and command is DISMISS:
            await questions.close(service, request, question)
            return say(_("All right, nothing was changed."), replaces=request.how == "pressed")
        follows_use = bool(command and command.follows_use)
        address = parsed.address if follows_use else None
        if question:
            address = Address.parse(question.address)
        if follows_use and not address:
            call = await room_in_use.call_in_use(service, request, parsed.args)
        else:
            call = await room_in_use.call_in(service, request, parsed.args, address)
        call = replace(call, reader=reader, commands=commands, adapters=self._adapters)
        call = replace(call, name=parsed.name, invoked_as=parsed.invoked_as or parsed.name)
        call = replace(call, is_guess=parsed.certainty == "possible")

        response: Response | None
        if question and command is ANSWER:
            response = await self._answer(call, question)
        elif parsed.certainty == "sure":
            try:
                response = await (_run if command else refusals.unknown_command)(call)
            except Refusal as error:
                response = await self._after_refusal(call, error, True)
        else:
            response = await self._try(call)
        if response and response.buttons and is_private(request):
            # The buttons of /use itself, or of /help, are for the room that is now in use.
            used = None if address or follows_use else await room_in_use.in_use(service, request)
            response = room_in_use.bind_buttons_to_room(
                response, used or call.address, commands.values()
            )
        return response and room_in_use.mark_room(call, response)

    async def _try(self, call: Call) -> Response | None:
        """Run words that read like an order. If they are refused, they may be a post or talk."""
        request, command = call.request, call.command
        is_aside = not (is_private(request) or request.addressed)
        is_to_card = await selection.replies_to_card(call)  # That is surely meant for the bot.
        acts_on_one = (command.info.names_its_target or command.statuses) and not command.only_looks
        if is_aside and not (acts_on_one or is_to_card):
            return None  # "Count me in", "See you there"
        has_rights = await call.may_order()
        if has_rights or not (call.is_guess or is_aside):
            try:
                return await _run(call)
            except Refusal as error:
                if is_aside and not is_to_card:
                    return None
                is_about_one = command.info.names_its_target and error.code != NOT_UNDERSTOOD
                is_order = has_rights and (is_about_one or not call.is_guess)
                if response := await self._after_refusal(call, error, is_order):
                    return response
        if is_aside or (plain := parsing.as_plain(request, call.commands)) is None:
            return None
        raise _NoCommandError(plain)

    async def _answer(self, call: Call, question: Question) -> Response | None:
        """Run the question's command, completed by the answer."""
        service, request = call.service, call.request
        has_media = request.content.attachments or request.content.poll
        if not (call.args or has_media or request.how == "submitted"):
            await questions.save(service, request, question)
            return questions.show(question, request)
        answer, state = question.answer_in(request, call.args)
        parsed = parsing.split_command(Text(question.command))
        assert parsed is not None
        args = (parsed.args + " " + answer).strip()
        # In a group the answer is a reply to the question, which is nothing to schedule.
        fields, content = question.fields_in(request), question.content_in(request)
        unquoted = replace(request, quoted=None, fields=fields, content=content)
        call = replace(call, request=unquoted, args=args, answering=True, state=state)
        call = replace(call, name=parsed.name, invoked_as=parsed.name)
        try:
            response = await call.command.run(call)
        except Refusal as error:
            if error.field == "version":
                return await confirmations.ask_after_conflict(call, question, error)
            if question.outlives(error, call):
                cause, keeps_files = explain(error, error.example), error.field != "attachments"
                return await questions.ask_again(call, question, cause, keeps_files=keeps_files)
            response = refusals.refuse(error, call)
        await questions.close(service, request, question)
        return response
