"""The wiring: one database, one service, one dispatcher, and an adapter for each platform."""

from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, replace
from importlib import import_module

from bot.adapters.base import Adapter, Context
from bot.commands.registry import create_router
from bot.config import Config
from bot.conversation.router import Router
from scheduler.clock import Clock
from scheduler.dispatch.dispatcher import Dispatcher
from scheduler.policy import ClaimedAdmins
from scheduler.service import Service
from storage.database import Database, open_database


@dataclass(frozen=True, slots=True)
class App:
    config: Config
    clock: Clock
    database: Database
    service: Service
    chat: Router
    adapters: dict[str, Adapter]
    dispatcher: Dispatcher


@asynccontextmanager
async def open_app(
    config: Config, platforms: Sequence[str], *, clock: Clock | None = None, worker: bool = True
) -> AsyncIterator[App]:
    """Everything made and opened, and nothing running yet.

    Only a `worker` may deliver. A command that works beside the running bot is not one.
    """
    async with AsyncExitStack() as stack:
        database = await stack.enter_async_context(open_database(config.database, worker=worker))
        clock = clock or database.clock
        adapters: dict[str, Adapter] = {}
        # All parts share this one policy, so they all know a claimed admin at once.
        policy = replace(config.policy, admins=config.admins or ClaimedAdmins())
        service = Service(database, clock, policy, adapters)
        await service.claims.load()
        await service.rooms.recall_moves()
        chat = create_router(service, adapters)
        context = Context(config, clock, database, service, chat)
        for name in platforms:  # a platform's library is imported only when it is used
            adapter: Adapter = import_module(f"bot.adapters.{name}").create(context)
            adapters[name] = adapter
            await adapter.open()
            stack.push_async_callback(adapter.close)
        dispatcher = Dispatcher(database, clock, policy, adapters)
        yield App(config, clock, database, service, chat, adapters, dispatcher)
