"""What each way of failing means for the request that failed."""

import httpx
from telegram import error as errors

from scheduler.outcomes import Permanent, Throttled, Uncertain, Unreachable

BAD_TOKEN = "Telegram rejected the bot token. Copy it from @BotFather into telegram.token"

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
    ("blocked by the user", "The user has blocked the bot", True),
    ("can't initiate conversation", "The user has not started the bot", True),
    ("user is deactivated", "The account has been deleted", True),
    ("kicked", "The bot was removed from the chat", True),
    ("not a member", "The bot is not in the chat", True),
    ("chat not found", "Telegram knows no such chat with the bot in it", True),
    ("chat was deleted", "The chat has been deleted", True),
    ("need administrator rights", "The bot may not post in the channel", True),
    ("chat_write_forbidden", "The bot may not write in the chat", True),
    ("no rights to send", "The bot may not write in the chat", True),
    ("thread not found", "The topic no longer exists", False),
    ("topic_deleted", "The topic no longer exists", False),
    ("topic_closed", "The topic is closed", False),
    ("can't be deleted", "The bot may not delete it, or it is over 48 hours old", False),
)


class Failure(Exception):
    """A request did not succeed. Unlike the library's errors, it never holds the token."""

    def __init__(
        self,
        outcome: Throttled | Unreachable | Uncertain | Permanent,
        said: str = "",
        moved_to: int | None = None,
    ) -> None:
        self.reason = getattr(outcome, "reason", "Telegram asked the bot to slow down")
        super().__init__(self.reason)
        self.outcome = outcome
        self.moved_to = moved_to  # the chat's new id
        self._said = said.lower()

    @property
    def refused(self) -> bool:
        """Telegram answered, and would answer the same again."""
        return isinstance(self.outcome, Permanent)

    def says(self, *words: str) -> bool:
        return any(each in self._said for each in words)


class Status(errors.TelegramError):
    """A response whose status says it all: throttling, a server error, or someone's web page."""

    def __init__(self, status: int, retry_after: float = 5.0) -> None:
        super().__init__(f"HTTP {status}")
        self.status = status
        self.retry_after = max(retry_after, 1.0)  # seconds


def classify(error: errors.TelegramError, token: str) -> Failure:
    said = error.message.replace(token, "<token>")
    match error:
        case errors.ChatMigrated():
            outcome = Permanent("The group has become a supergroup")
            return Failure(outcome, moved_to=error.new_chat_id)
        case errors.InvalidToken():
            return Failure(Unreachable(BAD_TOKEN, alert=True))
        case errors.Conflict():
            reason = "Another program is reading this bot's messages. Stop it, or use another token"
            return Failure(Unreachable(reason, alert=True))
        case errors.Forbidden() | errors.BadRequest():
            return Failure(_refusal(said, isinstance(error, errors.Forbidden)), said)
        case Status(status=429):
            return Failure(Throttled(error.retry_after))
        case Status():
            return Failure(_by_status(error.status))
    if isinstance(error.__cause__, _NEVER_LEFT):
        return Failure(Unreachable("Telegram cannot be reached"))
    if isinstance(error, errors.TimedOut):
        return Failure(Uncertain("Telegram did not answer in time"))
    return Failure(Uncertain("The connection to Telegram broke"))


def _refusal(said: str, forbidden: bool) -> Permanent:
    for words, reason, room_closed in _REFUSALS:
        if words in said.lower():
            return Permanent(reason, room_closed)
    return Permanent(f"Telegram refused it: {said.removeprefix('Forbidden: ')}", forbidden)


def _by_status(status: int) -> Unreachable | Uncertain | Permanent:
    if status == 413:
        return Permanent("It is too large for Telegram")
    if 300 <= status < 500:
        reason = f"telegram.api_url leads to something other than the Bot API (HTTP {status})"
        return Unreachable(reason, alert=True)
    return Uncertain(f"Telegram gave no proper answer (HTTP {status})")
