"""Answering an interaction within Discord's three seconds."""

import asyncio
import logging
from collections.abc import Sequence
from dataclasses import replace

import aiohttp
import discord
from discord import InteractionType

from bot.adapters.base import Context
from bot.adapters.discord import examples, messages, slash
from bot.adapters.discord.directory import Directory
from bot.adapters.discord.replies import Responder
from bot.adapters.discord.requests import Translation
from bot.adapters.discord.rest import Failure
from bot.adapters.discord.webhooks import Webhooks
from bot.chat import Reply, Suggestion
from scheduler.errors import Refusal
from scheduler.store import StoreUnavailable
from scheduler.text import Text

log = logging.getLogger(__name__)

PATIENCE = 1.8  # seconds; the rest of the three is for the ways here and back
CHOICES, CHOICE_LENGTH = 25, 100
_SILENT = "I did nothing with that. If you have sent many commands, wait a minute."
_NO_DATABASE = "I cannot reach my database just now. Try again shortly."


class Interactions:
    def __init__(self, context: Context, webhooks: Webhooks) -> None:
        self._context = context
        self._webhooks = webhooks

    async def answer(self, interaction: discord.Interaction, directory: Directory) -> None:
        translation = Translation(self._context, self._webhooks, directory, interaction)
        try:
            if interaction.type is InteractionType.autocomplete:
                await self._complete(interaction, translation)
            else:
                await self._run(interaction, translation)
        except discord.HTTPException as error:  # it came twice, or too late
            log.warning("Discord refused an answer with %d, code %d", error.status, error.code)
        except (aiohttp.ClientError, OSError) as error:  # whose own words hold a token
            log.warning("An answer did not reach Discord: %s", type(error).__name__)

    async def _run(self, interaction: discord.Interaction, translation: Translation) -> None:
        responder = Responder(interaction)
        work = asyncio.create_task(self._reply(translation))
        try:
            if not await self._in_time(work):
                await responder.defer()
        except (discord.HTTPException, aiohttp.ClientError, OSError):
            await work  # a command is not left half done for want of a way to answer
            raise
        except BaseException:
            work.cancel()
            raise
        reply = await work
        text = examples.with_options(reply.text, self._context.clock.now())
        await responder.show(replace(reply, text=text))

    async def _complete(self, interaction: discord.Interaction, translation: Translation) -> None:
        work = asyncio.create_task(self._suggestions(translation))
        try:
            found = work.result() if await self._in_time(work) else []  # it cannot be deferred
        finally:
            work.cancel()
        await interaction.response.autocomplete(
            [
                discord.app_commands.Choice(
                    name=messages.clipped(each.label, CHOICE_LENGTH), value=each.value
                )
                for each in found[:CHOICES]
                if each.label and each.value
            ]
        )

    async def _in_time(self, work: asyncio.Task[object]) -> bool:
        done = asyncio.Event()
        work.add_done_callback(lambda _: done.set())
        await self._context.clock.sleep(PATIENCE, done)
        return work.done()

    async def _reply(self, translation: Translation) -> Reply:
        try:
            reply = await self._context.chat.handle(await translation.request())
        except Refusal as refusal:
            return Reply(text=Text(refusal.message), refused=True)
        except Failure as failure:
            return Reply(text=Text(f"{failure}. Try again shortly."), refused=True)
        except StoreUnavailable:
            return Reply(text=Text(_NO_DATABASE), refused=True)
        return reply or Reply(text=Text(_SILENT), refused=True)

    async def _suggestions(self, translation: Translation) -> Sequence[Suggestion]:
        _, options, given = slash.invoked(translation.data)
        focused = next(each for each in given if each.get("focused"))
        option = next((each for each in options if each.name == focused["name"]), None)
        if option is None:  # of an older version's command
            return []
        typed = str(focused["value"])
        try:
            match option.completes:
                case None:
                    names = list(option.offers)
                case "webhook":
                    names = [each.name for each in await translation.webhooks()]
                case "tag":
                    names = list(await translation.tags())
                case what:
                    request = await translation.completing()
                    return await self._context.chat.suggest(request, what, typed)
        except (Refusal, Failure, StoreUnavailable):
            return []
        return [Suggestion(name, name) for name in names if typed.casefold() in name.casefold()]
