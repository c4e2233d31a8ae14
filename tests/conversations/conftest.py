import logging
import os

import pytest

from tests.conversations.drivers.discord import Discord
from tests.conversations.drivers.telegram import Telegram
from tests.conversations.drivers.terminal import Terminal
from tests.conversations.drivers.whatsapp import WhatsApp
from tests.conversations.pseudo_locale import PseudoLocale
from tests.conversations.second_language import SecondLanguage
from tests.conversations.stage import English, open_stage


@pytest.fixture
def locale(monkeypatch):
    """The made-up language, unless POSTDATE_TEST_LOCALE names a real one."""
    language = os.environ.get("POSTDATE_TEST_LOCALE")
    if language is None:
        return PseudoLocale(monkeypatch)
    return English() if language == "en" else SecondLanguage(monkeypatch, language)


@pytest.fixture(params=[Telegram, Discord, WhatsApp, Terminal], ids=lambda kind: kind.platform)
async def chat(request, sqlite_file, clock, locale):
    """Each platform's driver in turn. It is Saturday 19 December 2026, 12:00 UTC."""
    async with open_stage(sqlite_file, clock, request.param, locale=locale) as [driver]:
        yield driver


@pytest.fixture(autouse=True)
def no_error_is_logged(caplog):
    yield
    assert not [each for each in caplog.get_records("call") if each.levelno >= logging.ERROR]
