"""Becoming the first admin, with the code from the log."""

import re

import pytest

from tests.conversations.drivers.discord import Discord
from tests.conversations.drivers.telegram import Telegram
from tests.conversations.drivers.whatsapp import WhatsApp

pytestmark = pytest.mark.parametrize(
    "chat", [Telegram, Discord, WhatsApp], ids=lambda kind: kind.platform, indirect=True
)


def latest_code(caplog):
    return re.findall(r"/claim (?:\w+:)?(\S+)", caplog.text)[-1]


async def start_without_admins(chat, **settings):
    chat.stage.settings = {"admins": [], **settings}
    await chat.restart()
    await chat.stage.app.service.claims.offer()


async def test_the_code_makes_one_admin_at_once_and_for_good(chat, caplog):
    await start_without_admins(chat)
    code, bob = latest_code(caplog), chat.bob.dm
    assert "not the code" in await bob.say("/claim AAAA-AAAA-AAAA-AAAA")
    assert "Only the bot's admins" in await bob.say("/status")
    assert "You are this bot's admin" in await bob.say(f"/claim {code.lower()}")
    assert "Backlog" in await bob.say("/status")
    assert "has an admin already" in await chat.max.dm.say(f"/claim {code}")

    caplog.clear()
    await start_without_admins(chat)
    assert "Backlog" in await bob.say("/status")
    assert "/claim" not in caplog.text

    chat.stage.settings = {}  # The configuration's admins take the place of a claimed one.
    await chat.restart()
    assert "Only the bot's admins" in await bob.say("/status")


async def test_an_outsider_can_claim_it(chat, caplog):
    await start_without_admins(chat, allowed_rooms=["terminal:chat"])
    assert "You are this bot's admin" in await chat.bob.dm.say(f"/claim {latest_code(caplog)}")
