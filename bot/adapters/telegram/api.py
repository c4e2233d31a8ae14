"""The connections to the Bot API, and what each way of failing means."""

import asyncio
import json
import logging
import re
from collections.abc import Awaitable, Callable, Iterator
from contextlib import aclosing, contextmanager
from datetime import datetime, timedelta
from functools import cache, lru_cache
from typing import Any, TypeVar
from urllib.parse import quote

import httpx
from telegram import Bot, User
from telegram import error as errors
from telegram.request import BaseRequest, RequestData

from bot.adapters.inbox import idle
from bot.adapters.telegram.config import TelegramConfig
from bot.proxies import proxy_for
from scheduler.clock import Clock
from scheduler.i18n import _
from scheduler.outcomes import Permanent, Throttled, Uncertain, Unreachable

# A throttled upload can be answered with status 400, and its wait only in the description.
_WAIT_IN_WORDS = re.compile(r"Bad Request: too many requests: retry after (\d{1,9})", re.IGNORECASE)
_NEVER_LEFT = (
    httpx.ConnectError,
    httpx.ConnectTimeout,
    httpx.PoolTimeout,
    httpx.ProxyError,
    httpx.UnsupportedProtocol,
    httpx.InvalidURL,
)
# Part of Telegram's description, what it means, and whether the room is closed to the bot.
_REFUSALS = (
    ("blocked by the user", _("The user has blocked the bot"), True),
    ("can't initiate conversation", _("The user has not started the bot"), True),
    ("user is deactivated", _("The account has been deleted"), True),
    ("kicked", _("The bot was removed from the chat"), True),
    ("not a member", _("The bot is not in the chat"), True),
    ("chat not found", _("Telegram knows no such chat with the bot in it"), True),
    ("chat was deleted", _("The chat has been deleted"), True),
    ("need administrator rights", _("The bot may not post in the channel"), True),
    ("chat_write_forbidden", _("The bot may not write in the chat"), True),
    ("no rights to send", _("The bot may not write in the chat"), True),
    # Some groups bar their members every night, and a bot is not told when that ends.
    ("enough rights to send", _("The chat does not let the bot send that kind of message"), False),
    ("thread not found", _("The topic no longer exists"), False),
    ("topic_deleted", _("The topic no longer exists"), False),
    ("topic_closed", _("The topic is closed"), False),
    ("to edit not found", _("The post has been deleted"), False),
    ("can't be edited", _("The bot may no longer edit that post"), False),
    ("can't be deleted", _("The bot may not delete it, or it is over 48 hours old"), False),
)
_TOO_SLOW = Uncertain(_("Telegram did not answer in time"))
_certificates = cache(httpx.create_ssl_context)
_parse_url = lru_cache(maxsize=64)(httpx.URL)
T = TypeVar("T")

# Posts at once. This allows the full rate at 3 s a request, and limits how many posts one
# outage can leave in doubt.
IN_FLIGHT = 100
PROBE_TIMEOUT = 5.0  # seconds
MOST_THROTTLED_WAIT = 90.0  # seconds; a group's limit lifts within a minute
_LONGEST_HOLD = 7 * 86400.0  # seconds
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


class Failure(errors.TelegramError):
    """A request did not succeed. Unlike the library's errors, it never holds the token.

    It derives from theirs so that the library lets it pass when a `Pool` raises it.
    """

    def __init__(
        self,
        outcome: Throttled | Unreachable | Uncertain | Permanent,
        said: str = "",
        moved_to: int | None = None,
    ) -> None:
        self.reason = getattr(outcome, "reason", _("Telegram asked the bot to slow down"))
        super().__init__(self.reason)
        self.outcome = outcome
        self.moved_to = moved_to  # the chat's new id
        self._said = said.lower()

    @property
    def refused(self) -> bool:
        """Telegram answered, and would answer the same again."""
        return isinstance(self.outcome, Permanent)

    def says(self, *words: str) -> bool:
        """Telegram has no error codes, so its description is all that tells errors apart."""
        return any(each in self._said for each in words)


class Misconfigured(Failure):
    """Nothing will work until the operator changes the configuration."""


class NoFiles(Failure):
    """The server has no address for downloads, as is true of a self-hosted one."""


def _classify(error: errors.TelegramError, token: str) -> Failure:
    said = error.message.replace(token, "<token>")
    match error:
        case errors.ChatMigrated():
            outcome = Permanent(_("The group has become a supergroup"))
            return Failure(outcome, moved_to=error.new_chat_id)
        case errors.InvalidToken():
            reason = _(
                "Telegram rejected the bot token. Copy it from @BotFather into telegram.token"
            )
            return Misconfigured(Unreachable(reason, alert=True))
        case errors.Conflict():
            reason = _(
                "Another program is reading this bot's messages. Stop it, or use another token"
            )
            return Failure(Unreachable(reason, alert=True))
        case errors.Forbidden() | errors.BadRequest():
            reason = _("Telegram refused it: {error}", error=said.removeprefix("Forbidden: "))
            known = (Permanent(*each[1:]) for each in _REFUSALS if each[0] in said.lower())
            return Failure(
                next(known, Permanent(reason, isinstance(error, errors.Forbidden))), said
            )
    is_proxys = type(error.__cause__).__module__.startswith("socksio")
    if is_proxys or isinstance(error.__cause__, _NEVER_LEFT):
        return Failure(Unreachable(_("Telegram cannot be reached")))
    if isinstance(error.__cause__, httpx.TimeoutException):
        return Failure(_TOO_SLOW)
    return Failure(Uncertain(_("The connection to Telegram broke")))


def _by_status(status: int) -> Throttled | Unreachable | Uncertain | Permanent:
    if status == 429:
        return Throttled(5)
    if status == 413:
        return Permanent(_("It is too large for Telegram"))
    if 300 <= status < 500:
        reason = _(
            "telegram.api_url leads to something other than the Bot API (HTTP {status})",
            status=status,
        )
        return Unreachable(reason, alert=True)
    return Uncertain(_("Telegram gave no proper answer (HTTP {status})", status=status))


class Holds:
    """Keeps back the requests that Telegram has said to wait with, since each adds to the wait.

    Telegram does not say what a wait covers. Here it covers the method, and for a method that acts
    on a chat, only that chat. All ways of sending count as one method.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._spans: dict[tuple[str, str], tuple[datetime, datetime]] = {}

    @contextmanager
    def obeyed(self, method: str, chat: str) -> Iterator[None]:
        """Wrap one request. While it is held, this raises as Telegram's own refusal would."""
        key = "send" if method.startswith("send") else method, "" if method[:3] == "get" else chat
        now = self._clock.now()
        since, until = self._spans.get(key, (now, now))
        if since <= now < until:  # A clock that steps back ends the wait.
            raise Failure(Throttled(max((until - now).total_seconds(), 1)))
        try:
            yield
        except Failure as failure:
            if isinstance(failure.outcome, Throttled):
                now = self._clock.now()
                until = now + timedelta(seconds=min(failure.outcome.seconds, _LONGEST_HOLD))
                self._spans = {each: span for each, span in self._spans.items() if now < span[1]}
                self._spans[key] = now, max(until, self._spans.get(key, (now, now))[1])
            raise


class Pool(BaseRequest):
    """Connections of httpx's transport. Its client would add cookies, redirects and more that
    the Bot API has no use for, which is a large part of a request's processor time."""

    def __init__(self, size: int, timeout: float, proxy: str | None, holds: Holds) -> None:
        self._holds = holds
        self._timeouts = httpx.Timeout(timeout, connect=min(timeout, 10)).as_dict()
        self._transport = httpx.AsyncHTTPTransport(
            verify=_certificates(),
            trust_env=False,
            limits=httpx.Limits(max_connections=size),
            proxy=proxy,
        )

    @property
    def read_timeout(self) -> float | None:
        return self._timeouts["read"]

    async def initialize(self) -> None:
        """Connections are made when they are needed."""

    async def shutdown(self) -> None:
        await self._transport.aclose()

    async def do_request(
        self,
        url: str,
        method: str,
        request_data: RequestData | None = None,
        read_timeout: Any = None,
        *_other_timeouts: Any,
        **_named_timeouts: Any,
    ) -> tuple[int, bytes]:
        own = {"read": read_timeout} if isinstance(read_timeout, int | float) else {}
        request = httpx.Request(
            method,
            _parse_url(url),
            headers={"User-Agent": self.USER_AGENT},
            data=request_data.json_parameters if request_data else None,
            files=request_data.multipart_data if request_data else None,
            extensions={"timeout": self._timeouts | own},
        )
        if request.url.userinfo:  # A self-hosted server may be behind a login.
            request = next(
                httpx.BasicAuth(request.url.username, request.url.password).auth_flow(request)
            )
        chat = request_data.parameters.get("chat_id", "") if request_data else ""
        with self._holds.obeyed(url.rpartition("/")[2], str(chat)):
            # The library makes an error of httpx the cause of one of its own.
            async with (
                idle(),
                aclosing(await self._transport.handle_async_request(request)) as response,
            ):
                body = await response.aread()
            _require_bot_api(method, response.status_code, body)
        return response.status_code, body


class NoPool(Pool):
    """Sends nothing, so that no request bypasses a proxy that the operator wants."""

    async def do_request(self, *args: Any, **kwargs: Any) -> tuple[int, bytes]:
        reason = _("I cannot use the proxy that is set in the environment. Set telegram.proxy")
        raise Misconfigured(Unreachable(reason, alert=True))


def _require_bot_api(method: str, status: int, body: bytes) -> None:
    """The library drops a response's status, and would take a proxy's 403 page for a ban."""
    if status == 200 and method == "GET":  # a file
        return
    if status == 404 and method == "GET":
        raise NoFiles(Permanent("HTTP 404"))
    try:
        answer = json.loads(body)
        if status == 429:
            raise Failure(Throttled(max(1, float(answer["parameters"]["retry_after"]))))
        if status == 400 and (wait := _WAIT_IN_WORDS.match(answer["description"])):
            raise Failure(Throttled(max(1, int(wait[1]))))
        own = "result" in answer if answer["ok"] else status in (400, 401, 403, 404, 409)
    except (ValueError, LookupError, TypeError):
        own = False
    if not own:
        raise Failure(_by_status(status))


class Api:
    def __init__(self, config: TelegramConfig, clock: Clock) -> None:
        # These log every URL, which holds the token, and every message's text.
        logging.getLogger("httpx").setLevel(logging.WARNING)
        logging.getLogger("telegram").setLevel(logging.CRITICAL)
        self._clock = clock
        self._token = quote(config.token.get_secret_value(), safe=":")
        self._timeout = config.timeout.total_seconds()
        self.bot_id = self._token.partition(":")[0] if ":" in self._token else ""
        url, holds = config.api_url.rstrip("/"), Holds(clock)
        try:
            proxy = config.proxy.get_secret_value() or proxy_for(url)
            pools = [Pool(IN_FLIGHT, self._timeout, proxy, holds) for _each in range(2)]
        except ValueError:
            pools = [NoPool(IN_FLIGHT, self._timeout, None, holds)] * 2
        # Posts have connections of their own, so that a backlog never delays a reply.
        urls = f"{url}/bot", f"{url}/file/bot"
        self.posts, self.chat = (Bot(self._token, *urls, each, each) for each in pools)
        self._me: User | None = None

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
            raise Failure(_TOO_SLOW) from None
        except errors.TelegramError as error:
            raise error if isinstance(error, Failure) else _classify(error, self._token) from None

    async def call_with_retries(self, request: Callable[[], Awaitable[T]]) -> T:
        """Like `call`, for a request that is safe to repeat after throttling or a failure."""
        wait_left, waits = MOST_THROTTLED_WAIT, list(RETRY_WAITS)
        while True:
            try:
                return await self.call(request())
            except Failure as failure:
                outcome = failure.outcome
                if isinstance(outcome, Throttled) and outcome.seconds <= wait_left:
                    wait, wait_left = outcome.seconds, wait_left - outcome.seconds
                elif failure.refused or isinstance(outcome, Throttled) or not waits:
                    raise
                else:
                    wait = waits.pop(0)
            async with idle():
                await self._clock.sleep(wait)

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
