"""The log: one line a record, plain or JSON, and never a secret or a message's text."""

import json
import logging
import re
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from urllib.parse import quote, quote_plus

from bot.config import Config
from scheduler.errors import Refusal

OURS = ("bot", "scheduler", "storage")
HIDDEN = "[secret]"
_SHORT = 6  # A shorter secret is hidden only as a whole word, or it would match in every line.
# The messages of these errors are safe to log. Others may quote the value that caused them.
_DISCREET = (OSError, AttributeError, ImportError, NameError, TypeError)
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def visible(text: str, *, keep: str = "") -> str:
    """Control characters spelt out, so that text can neither steer a terminal nor begin a line."""
    return _CONTROLS.sub(
        lambda found: found[0] if found[0] in keep else ascii(found[0])[1:-1], text
    )


def _words(error: BaseException) -> str:
    """What an exception says, unless that could hold a user's text."""
    is_ours = type(error).__module__.partition(".")[0] in OURS and not isinstance(error, Refusal)
    return str(error) if is_ours or isinstance(error, _DISCREET) else ""


def _trace(error: BaseException, seen: set[int]) -> Iterator[str]:
    """The frames and types of an exception and of all that led to it, earliest first."""
    seen.add(id(error))
    cause = error.__cause__ if error.__suppress_context__ else error.__context__
    for each in (cause, *(error.exceptions if isinstance(error, BaseExceptionGroup) else ())):
        if each is not None and id(each) not in seen:
            yield from _trace(each, seen)
            yield "That led to:\n"
    yield from traceback.format_tb(error.__traceback__)
    yield ": ".join(filter(None, (type(error).__qualname__, _words(error)))) + "\n"


def _message(record: logging.LogRecord) -> str:
    def discreet(value: object) -> object:
        if isinstance(value, BaseException):
            return _words(value) or type(value).__qualname__
        return value

    message, args = str(discreet(record.msg)), record.args
    if args:
        # Left to `logging`, a malformed record's arguments are printed unscrubbed.
        with suppress(TypeError, ValueError, KeyError):
            message %= tuple(map(discreet, args)) if isinstance(args, tuple) else args
    # After its first line, asyncio spells out the task's exception and arguments.
    return message.partition("\n")[0] if record.name == "asyncio" else message


class Scrubber:
    """Hides secrets, also as an address or a `repr` would spell them."""

    def __init__(self, secrets: Iterable[str]) -> None:
        forms = {
            form
            for secret in secrets
            for form in (secret, quote(secret), quote_plus(secret), repr(secret)[1:-1])
            if form
        }
        patterns = [
            re.escape(form) if len(form) >= _SHORT else rf"(?<![^\W\d]){re.escape(form)}(?!\w)"
            for form in sorted(forms, key=len, reverse=True)
        ]
        self._pattern = re.compile("|".join(patterns) or "(?!)")

    def __call__(self, text: str) -> str:
        return self._pattern.sub(HIDDEN, text)


class Formatter(logging.Formatter):
    def __init__(self, config: Config, secrets: Iterable[str] = ()) -> None:
        super().__init__()
        self._scrub = Scrubber([*config.secrets, *secrets])
        self._json = config.log.format == "json"

    def format(self, record: logging.LogRecord) -> str:
        time = f"{datetime.fromtimestamp(record.created, UTC):%Y-%m-%dT%H:%M:%S.%f}"[:-3] + "Z"
        message = self._scrub(_message(record))
        error = record.exc_info[1] if record.exc_info else None
        trace = self._scrub("".join(_trace(error, set()))).rstrip() if error else ""
        if self._json:
            level = record.levelname.lower()
            entry = {"time": time, "level": level, "logger": record.name, "message": message}
            return json.dumps(entry | ({"traceback": trace} if trace else {}))
        # A traceback is indented, so only a real record begins with a time.
        details = "".join(f"\n    {visible(line)}" for line in trace.split("\n") if line)
        return f"{time} {record.levelname:<7} {record.name}: {visible(message)}{details}"


def configure(
    config: Config,
    handler: logging.Handler | None = None,
    *,
    quiet: bool = False,
    secrets: Iterable[str] = (),
) -> None:
    """Log to `handler`, or else to standard error. `quiet` leaves out routine news."""
    level = logging.getLevelNamesMapping()[config.log.level.upper()]
    if quiet and level == logging.INFO:
        level = logging.WARNING
    handler = handler or logging.StreamHandler()
    handler.setFormatter(Formatter(config, secrets))
    # Below a warning, libraries log whole requests, users' text included. The root's level is not
    # enough, because some of them set their own.
    handler.addFilter(lambda r: r.levelno >= logging.WARNING or r.name.partition(".")[0] in OURS)
    logging.basicConfig(level=max(level, logging.WARNING), handlers=[handler], force=True)
    logging.captureWarnings(True)
    # It warns of each feature of a workbook that it does not read, and may quote a cell.
    warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
    logging.getLogger("python_multipart").setLevel(logging.ERROR)  # warns of every bad upload
    for name in OURS:
        logging.getLogger(name).setLevel(level)
