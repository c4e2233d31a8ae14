"""What each way of failing means for the request that failed."""

import httpx
from telegram import error as errors

from scheduler.i18n import _
from scheduler.outcomes import Permanent, Throttled, Uncertain, Unreachable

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


class Failure(Exception):
    """A request did not succeed. Unlike the library's errors, it never holds the token."""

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

    @property
    def is_closed_topic(self) -> bool:
        return self.says("topic_closed")

    def says(self, *words: str) -> bool:
        """Telegram has no error codes, so its description is all that tells errors apart."""
        return any(each in self._said for each in words)


class Misconfigured(Failure):
    """Nothing will work until the operator changes the configuration."""


class NoFiles(Failure):
    """The server has no address for downloads, as is true of a self-hosted one."""


class NoFilePath(errors.TelegramError):
    """A download was answered with 404."""


class UnusableProxy(errors.TelegramError):
    """The environment names a proxy of a kind that cannot be used."""


class HttpStatusError(errors.TelegramError):
    """A response that is judged by its status alone: throttling, a server error, or a web page."""

    def __init__(self, status: int, retry_after: float = 5.0) -> None:
        super().__init__(f"HTTP {status}")
        self.status = status
        self.retry_after = max(retry_after, 1.0)  # seconds


def classify(error: errors.TelegramError, token: str) -> Failure:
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
        case NoFilePath():
            return NoFiles(Permanent(said))
        case UnusableProxy():
            reason = _("I cannot use the proxy that is set in the environment. Set telegram.proxy")
            return Misconfigured(Unreachable(reason, alert=True))
        case errors.Conflict():
            reason = _(
                "Another program is reading this bot's messages. Stop it, or use another token"
            )
            return Failure(Unreachable(reason, alert=True))
        case errors.Forbidden() | errors.BadRequest():
            return Failure(_refusal(said, isinstance(error, errors.Forbidden)), said)
        case HttpStatusError(status=429):
            return Failure(Throttled(error.retry_after))
        case HttpStatusError():
            return Failure(_by_status(error.status))
    is_proxys = type(error.__cause__).__module__.startswith("socksio")
    if is_proxys or isinstance(error.__cause__, _NEVER_LEFT):
        return Failure(Unreachable(_("Telegram cannot be reached")))
    if isinstance(error, errors.TimedOut):
        return Failure(Uncertain(_("Telegram did not answer in time")))
    return Failure(Uncertain(_("The connection to Telegram broke")))


def _refusal(said: str, forbidden: bool) -> Permanent:
    for words, reason, room_closed in _REFUSALS:
        if words in said.lower():
            return Permanent(reason, room_closed)
    return Permanent(
        _("Telegram refused it: {error}", error=said.removeprefix("Forbidden: ")), forbidden
    )


def _by_status(status: int) -> Unreachable | Uncertain | Permanent:
    if status == 413:
        return Permanent(_("It is too large for Telegram"))
    if 300 <= status < 500:
        reason = _(
            "telegram.api_url leads to something other than the Bot API (HTTP {status})",
            status=status,
        )
        return Unreachable(reason, alert=True)
    return Uncertain(_("Telegram gave no proper answer (HTTP {status})", status=status))
