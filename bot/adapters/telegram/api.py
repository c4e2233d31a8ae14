"""The connections to the Bot API, and whether it is answering."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar
from urllib.parse import quote

from telegram import Bot, User
from telegram.error import TelegramError, TimedOut

from bot.adapters.telegram.config import TelegramConfig
from bot.adapters.telegram.failures import Failure, classify
from bot.adapters.telegram.pool import NoPool, Pool
from bot.proxies import proxy_for
from scheduler.clock import Clock
from scheduler.outcomes import Throttled

T = TypeVar("T")

# Posts at once. This allows the full rate at 3 s a request, and limits how many posts one
# outage can leave in doubt.
IN_FLIGHT = 100
PROBE_TIMEOUT = 5.0  # seconds
MOST_THROTTLED_WAIT = 90.0  # seconds; a group's limit lifts within a minute
RETRY_WAITS = (1.0, 4.0)  # seconds, after a network failure
UPDATES = (
    "message",
    "edited_message",
    "channel_post",
    "edited_channel_post",
    "callback_query",
    "my_chat_member",
    "chat_member",
)


class Api:
    def __init__(self, config: TelegramConfig, clock: Clock) -> None:
        # These log every URL, which holds the token, and every message's text.
        logging.getLogger("httpx").setLevel(logging.WARNING)
        logging.getLogger("telegram").setLevel(logging.CRITICAL)
        self._clock = clock
        self._token = quote(config.token.get_secret_value(), safe=":")
        self._url = config.api_url.rstrip("/")
        self._proxy = config.proxy.get_secret_value()
        self._timeout = config.timeout.total_seconds()
        self.bot_id = self._token.partition(":")[0] if ":" in self._token else ""
        # Posts have connections of their own, so that a backlog never delays a reply.
        self.posts = self._connect(IN_FLIGHT)
        self.chat = self._connect(IN_FLIGHT)
        self._me: User | None = None

    def _connect(self, size: int) -> Bot:
        try:
            pool = Pool(size, self._timeout, self._proxy or proxy_for(self._url))
        except ValueError:
            pool = NoPool(size, self._timeout, None)
        urls = f"{self._url}/bot", f"{self._url}/file/bot"
        return Bot(self._token, *urls, request=pool, get_updates_request=pool)

    async def close(self) -> None:
        for bot in (self.posts, self.chat):
            await bot.request.shutdown()

    async def call(self, request: Awaitable[T]) -> T:
        """Make one request of `posts` or `chat`. Raises `Failure`."""
        try:
            # The pool's timeouts apply to each read, so a very slow response never reaches them.
            async with asyncio.timeout(60 + 10 * self._timeout):
                return await request
        except TimeoutError:
            raise classify(TimedOut(), self._token) from None
        except TelegramError as error:
            raise classify(error, self._token) from None

    async def call_with_retries(self, request: Callable[[], Awaitable[T]]) -> T:
        """Like `call`, for a request that is safe to repeat after throttling or a failure."""
        wait_left, waits = MOST_THROTTLED_WAIT, list(RETRY_WAITS)
        while True:
            try:
                return await self.call(request())
            except Failure as failure:
                outcome = failure.outcome
                if isinstance(outcome, Throttled) and outcome.seconds <= wait_left:
                    wait_left -= outcome.seconds
                    await self._clock.sleep(outcome.seconds)
                elif failure.refused or isinstance(outcome, Throttled) or not waits:
                    raise
                else:
                    await self._clock.sleep(waits.pop(0))

    async def me(self) -> User:
        return self._me or await self.probe()

    async def probe(self) -> User:
        """The cheapest request there is, and one that is safe to lose."""
        timeout = min(self._timeout, PROBE_TIMEOUT)
        self._me = await self.call(self.chat.get_me(read_timeout=timeout))
        return self._me

    async def updates(self, offset: int | None, wait: int) -> list[dict[str, Any]]:
        """Unparsed, so that one update that the library cannot read does not block the rest."""
        data = {"offset": offset, "timeout": wait, "allowed_updates": UPDATES}
        # The library sends this as getUpdates. It warns about that spelling and about get_updates.
        request = self.chat.do_api_request("get_Updates", data, read_timeout=wait + self._timeout)
        return list(await self.call(request))
