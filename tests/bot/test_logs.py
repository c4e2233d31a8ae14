import io
import json
import logging
from contextlib import contextmanager
from urllib.parse import quote

import pytest

from bot import logs
from bot.config import Config
from scheduler.errors import Invalid
from scheduler.store import StoreUnavailable
from tests.restoring import logging_restored

ours = logging.getLogger("scheduler.dispatch")
SECRETS = {
    "database": "postgresql://me:db%40pass#word@host/name?sslpassword=keypass1",
    "telegram": {"token": "123:telegram-token"},
    "discord": {"token": "discord.token"},
    "whatsapp": {
        "access_token": "wa-access",
        "phone_number_id": "1",
        "app_secret": "wa-app-secret",
        "verify_token": "open sesame",
    },
    "http": {"admin_token": "adm"},
    "webhooks": [{"url": "https://example.org/hook/abc", "secret": "whsec_" + "a2V5" * 8}],
}


@contextmanager
def captured(quiet=False, **log):
    stream = io.StringIO()
    with logging_restored():
        logs.configure(Config(**SECRETS, log=log), logging.StreamHandler(stream), quiet=quiet)
        yield stream


@pytest.mark.parametrize("form", ["plain", "json"])
@pytest.mark.parametrize(
    "secret",
    [
        "db%40pass#word",
        "db@pass#word",
        "keypass1",
        "123:telegram-token",
        quote("123:telegram-token"),
        "discord.token",
        "wa-access",
        "wa-app-secret",
        "open+sesame",
        "adm",
        "https://example.org/hook/abc",
        "a2V5" * 8,
    ],
)
def test_no_library_can_log_a_secret(form, secret):
    with captured(format=form) as stream:
        try:
            raise OSError(f"cannot reach /{secret}/")
        except OSError as cause:
            error = ExceptionGroup("wrapped", [cause])
        logging.getLogger("some.library").error("GET %s failed", secret, exc_info=error)
    assert secret not in stream.getvalue()
    assert "GET [secret] failed" in stream.getvalue()
    assert "cannot reach /[secret]/" in stream.getvalue()


def test_an_exceptions_words_are_logged_only_if_they_cannot_quote_a_message():
    text = "the user's text"
    with captured() as stream:
        try:
            try:
                raise ExceptionGroup("wrapped", [KeyError(text), Invalid(text)])
            except ExceptionGroup:
                int(text)
        except ValueError as cause:
            error = StoreUnavailable("the disk is full")
            error.__cause__ = cause
            ours.error("Waiting: %s, %s", error, cause, exc_info=error)
            logging.getLogger("asyncio").error(f"Task failed\nfuture: {cause!r}", exc_info=cause)
    assert "s text" not in stream.getvalue()
    for kept in ("Waiting: the disk is full, ValueError", "KeyError", "Invalid", "int(text)"):
        assert kept in stream.getvalue()


def test_a_short_secret_leaves_other_words_whole():
    assert logs.Scrubber(["adm"])("admins: adm") == "admins: [secret]"


def test_a_malformed_record_does_not_print_its_arguments(capsys):
    with captured() as stream:
        ours.error("%d", "discord.token")
    assert "discord.token" not in stream.getvalue() + capsys.readouterr().err


def test_text_cannot_forge_a_line():
    forged = "x\n2026-01-01T00:00:00.000Z ERROR   bot: forged\r\x1b[2J\u2028\ud800"
    with captured() as stream:
        ours.warning("Room %s", forged, exc_info=OSError(forged))
    first, *rest = stream.getvalue().splitlines()
    assert first.endswith(r"bot: forged\r\x1b[2J\u2028\ud800")
    assert [line[:4] for line in rest] == ["    "] * 2
    assert "\x1b" not in stream.getvalue()


def test_json_is_one_object_a_line():
    with captured(format="json") as stream:
        ours.info("two\nlines")
    entry = json.loads(stream.getvalue())
    assert entry.pop("time").endswith("Z")
    assert entry == {"level": "info", "logger": "scheduler.dispatch", "message": "two\nlines"}
    assert stream.getvalue().count("\n") == 1


def test_libraries_stay_quiet_at_debug():
    chatty = logging.getLogger("chatty.library")
    chatty.setLevel(logging.DEBUG)
    with captured(level="debug") as stream:
        chatty.info("the user's text")
        logging.getLogger("httpx").info("the user's text")
        ours.debug("ours")
        chatty.warning("theirs")
    assert [line.split()[-1] for line in stream.getvalue().splitlines()] == ["ours", "theirs"]


def test_quiet_leaves_out_routine_news():
    with captured(quiet=True) as stream:
        ours.info("routine")
        ours.warning("notable")
    assert [line.split()[-1] for line in stream.getvalue().splitlines()] == ["notable"]
