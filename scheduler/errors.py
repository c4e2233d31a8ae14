"""Refusals, whose words are safe to show, and logging other errors without their words."""

import logging
import traceback
from collections.abc import Mapping


class Refusal(Exception):
    """A request that was not carried out. Nothing was stored.

    `message` is English text. Where chat users can meet it, it is a `Wording`, which is worded
    again for its reader. Programs go by `code`: the kind of refusal, or a narrower cause.

    `field` names the input at fault. `example` is a value for that field that would work, or a
    `Hint` with a whole command.
    """

    code = "refused"

    def __init__(
        self,
        message: str,
        *,
        field: str | None = None,
        example: str | None = None,
        code: str | None = None,
    ):
        super().__init__(message)
        self.message = message
        self.code = code or self.code
        self.field = field
        self.example = example


class Invalid(Refusal):
    """The input is wrong, or passes a limit on number or time."""

    code = "invalid"


class NotDownloadable(Invalid):
    """A platform will never hand over a file's bytes."""


class ThreadNeeded(Invalid):
    """The room takes posts only under one of its threads or tags."""

    def __init__(self, message: str, room: str, threads: Mapping[str, str]) -> None:
        super().__init__(message, field="room")
        self.room = room
        self.threads = threads  # their names, by id


class TooLarge(Refusal):
    """The input passes a limit on size."""

    code = "too_large"


class TooFast(Refusal):
    """The caller passes the limit on commands a minute."""

    code = "too_fast"


class NotFound(Refusal):
    """There is no such thing, or the caller may not know that there is."""

    code = "not_found"


class Forbidden(Refusal):
    """The caller can see the thing but lacks the right to do this."""

    code = "forbidden"


class Conflict(Refusal):
    """The thing's state does not allow this, or it changed since the caller looked."""

    code = "conflict"


class Unverified(Conflict):
    """A platform will not say whether somebody is in a room. The message says what would help."""


class TimePassed(Conflict):
    """The schedule has no occurrence left, and needs a new time first."""


def log_fault(log: logging.Logger, error: BaseException, message: str, *values: object) -> None:
    """Log the message, then the error's type and the frames that led to it."""
    frames = "".join(traceback.format_tb(error.__traceback__)).rstrip()
    log.error(f"{message} (%s)\n%s", *values, type(error).__qualname__, frames)
