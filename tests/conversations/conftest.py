import logging

import pytest

from tests.conversations.drivers.discord import Discord
from tests.conversations.drivers.telegram import Telegram
from tests.conversations.drivers.terminal import Terminal
from tests.conversations.drivers.whatsapp import WhatsApp
from tests.conversations.stage import open_stage


@pytest.fixture(params=[Telegram, Discord, WhatsApp, Terminal], ids=lambda kind: kind.platform)
async def chat(request, sqlite_file, clock):
    """Each platform's driver in turn. It is Saturday 19 December 2026, 12:00 UTC."""
    async with open_stage(sqlite_file, clock, request.param) as [driver]:
        yield driver


@pytest.fixture(autouse=True)
def no_error_is_logged(caplog):
    yield
    assert not [each for each in caplog.get_records("call") if each.levelno >= logging.ERROR]
