"""Answering an interaction within Discord's three seconds."""

import asyncio
import logging
from collections.abc import Sequence
from dataclasses import replace

import aiohttp
import discord
from discord import InteractionType

from bot.adapters.discord import slash
from bot.adapters.discord.replies import Responder
from bot.adapters.discord.requests import AGE, InteractionParser
from bot.adapters.discord.rest import Failure
from bot.chat import Reply, Suggestion
from bot.content.pasted_json import hide_secrets
from scheduler.errors import Refusal
from scheduler.i18n import Words, _, lines
from scheduler.store import StoreUnavailable
from scheduler.text import Text

log = logging.getLogger(__name__)

DEFER_AFTER = 1.8  # Seconds. Discord allows three, and the rest is left for the network.
_GIVEN_BACK = _("Here is what you wrote, so that it is not lost:")
_SILENT = _("I did nothing with that. If you have sent many commands, wait a minute.")
_NO_DATABASE = _("I cannot reach my database just now. Try again shortly.")


class Exchange(InteractionParser):
    """One interaction, from reading it to its answer."""

    async def answer(self) -> None:
        seconds_left = DEFER_AFTER - min(max(self._interaction.extras[AGE], 0), DEFER_AFTER)
        try:
            if self._interaction.type is InteractionType.autocomplete:
                await self._complete(seconds_left)
            else:
                await self._run(seconds_left)
        except discord.HTTPException as error:  # it came twice, or too late
            log.warning("Discord refused an answer with %d, code %d", error.status, error.code)
        except (aiohttp.ClientError, OSError) as error:  # whose own words hold a token
            log.warning("An answer did not reach Discord: %s", type(error).__name__)

    async def _run(self, seconds_left: float) -> None:
        responder = Responder(self._interaction, self.find_reader)
        if not seconds_left:
            # Its user may have seen it fail and tried again. Then this raises, and nothing is done.
            await responder.defer()
        work = asyncio.create_task(self._reply())
        try:
            if seconds_left and not await self._in_time(work, seconds_left):
                await responder.defer()
        except (discord.HTTPException, aiohttp.ClientError, OSError):
            await work  # a command is not left half done for want of a way to answer
            raise
        except BaseException:
            work.cancel()
            raise
        await responder.show(await work)

    async def _complete(self, seconds_left: float) -> None:
        work = asyncio.create_task(self._choices())
        try:
            # It cannot be deferred.
            found = work.result() if await self._in_time(work, seconds_left) else []
        finally:
            work.cancel()
        await self._interaction.response.autocomplete(found)

    async def _in_time(self, work: asyncio.Task[object], seconds: float) -> bool:
        done = asyncio.Event()
        work.add_done_callback(lambda _task: done.set())
        await self._context.clock.sleep(seconds, done)
        return work.done()

    async def _reply(self) -> Reply:
        reply = await self._handle()
        more: Sequence[Words] = []
        if self._mentions and not reply.refused:
            more = self._mentions.warnings()
        elif reply.refused and not reply.buttons and (written := self.written):
            # No button leads back to a draft, and the app has forgotten what was written.
            more = [_GIVEN_BACK, *(Text(hide_secrets(each)).styled("pre") for each in written)]
        if not more:
            return reply
        return replace(reply, text=(await self.find_reader()).text(lines(reply.text, *more)))

    async def _handle(self) -> Reply:
        try:
            if reply := await self._context.chat.handle(await self.request()):
                return reply
            cause: str = _SILENT
        except Refusal as refusal:
            cause = refusal.message
        except Failure as failure:
            cause = failure.advice
        except StoreUnavailable:
            cause = _NO_DATABASE
        return Reply(text=(await self.find_reader()).text(cause), refused=True)

    async def _choices(self) -> list[discord.app_commands.Choice[str]]:
        _command, options, given = slash.read_invocation(self._menu, self.data)
        focused = next(each for each in given if each.get("focused"))
        option = next((each for each in options if each.name == focused["name"]), None)
        if option is None:  # It belongs to an older version's command.
            return []
        typed = slash.value_of(option, str(focused["value"]))
        try:
            if option.completes is None or option.completes in ("webhook", "tag"):
                names = await self.names_of(option.completes) if option.completes else option.offers
                found = [Suggestion(n, n) for n in names if typed.casefold() in n.casefold()]
            else:
                request = await self.request_for_completion()
                found = list(await self._context.chat.suggest(request, option.completes, typed))
            return slash.to_choices(option, found)
        except (Refusal, Failure, StoreUnavailable):
            return []
