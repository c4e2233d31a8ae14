"""Starting, staying connected, and stopping."""

import asyncio
import logging

import pytest
from discord import Intents
from discord.gateway import DiscordWebSocket
from discord.http import Route

from bot.adapters.base import SetupError
from bot.adapters.discord import gateway
from scheduler.schedule import Status
from tests.bot.adapters.discord.club import open_club
from tests.process import eventually

SYNCS = "PUT /applications"


async def connected(club):
    await club.fake.until(lambda: club.fake.gateway.sockets)


async def pause_of(caplog, number):
    """The seconds that the bot means to wait after its nth loss of the gateway."""

    def losses():
        return [each for each in caplog.records if "gateway is lost" in each.msg]

    await eventually(lambda: len(losses()) >= number)
    return losses()[number - 1].args[1]


async def test_it_logs_a_modest_invitation_and_syncs_only_changed_commands(club, caplog):
    caplog.set_level(logging.INFO)
    async with club.listening():
        await connected(club)
    assert [each["intents"] for each in club.fake.gateway.logins] == [Intents(guilds=True).value]
    assert f"client_id={club.fake.bot.id}" in caplog.text
    assert f"permissions={gateway.PERMISSIONS.value}" in caplog.text
    assert not (gateway.PERMISSIONS.administrator or gateway.PERMISSIONS.manage_messages)

    async def restart():
        fresh = gateway.Gateway(club.adapter.gateway.context, club.adapter.rest, None)
        await fresh.announce_login(int(club.fake.bot.id))
        return len(club.fake.calls(SYNCS))

    assert await restart() == 1
    club.fake.commands[0]["options"][2]["required"] = True
    assert await restart() == 2
    assert await restart() == 2


async def test_a_sync_that_failed_is_tried_again(club):
    club.fake.fail(500, on=SYNCS)
    async with club.listening():
        await connected(club)
        assert not club.fake.commands
        await club.adapter.housekeep()
        assert "schedule" in [each["name"] for each in club.fake.commands]


async def test_listening_can_stop_and_start_and_leaves_the_library_as_it_was(club):
    def settings():
        return Route.BASE, DiscordWebSocket.DEFAULT_GATEWAY, logging.getLogger("discord").level

    await club.create()
    before = settings()
    for _ in range(2):
        async with club.listening():
            assert "Hello" in (await club.mod.slash(club.general, "scheduled")).text
        assert settings() == before


async def test_a_wrong_token_is_the_operators_to_mend(sqlite_file, clock):
    async with open_club(sqlite_file, clock, token="wrong") as club:
        for attempt in (club.adapter.check, club.adapter.listen):
            with pytest.raises(SetupError, match=r"discord\.token"):
                await attempt()


async def test_a_token_that_is_reset_meanwhile_ends_the_listening(club):
    listening = asyncio.create_task(club.adapter.listen())
    await connected(club)
    await club.fake.gateway.disconnect(code=4004)
    with pytest.raises(SetupError, match=r"discord\.token"):
        await listening


async def test_check_names_the_bot_or_what_to_mend(club):
    assert (await club.adapter.check()).startswith("postdate, invited with https://discord.com/")
    club.fake.application["interactions_endpoint_url"] = "https://example.org/"
    with pytest.raises(SetupError, match="Interactions Endpoint URL"):
        await club.adapter.check()
    await club.fake.go_down()
    with pytest.raises(SetupError, match=r"cannot be reached.*discord\.api_url"):
        await club.adapter.check()


async def test_posts_go_out_while_the_gateway_is_tried_with_growing_pauses(club, caplog):
    club.fake.gateway.open = False
    await club.create(when="in 5 seconds")
    async with club.listening():
        pauses = []
        for number in range(1, 8):
            pauses.append(await pause_of(caplog, number))
            assert club.fake.gateway.attempts == number
            club.fake.gateway.open = number == 7
            await club.app.dispatcher.drain()
            club.clock.advance(seconds=pauses[-1])
        assert (pauses, club.general.texts) == ([1, 2, 4, 8, 16, 30, 30], ["Hello"])
        assert "Hello" in (await club.mod.slash(club.general, "show", id="1")).text


async def test_a_drop_is_resumed_but_a_run_of_them_earns_a_pause(live, caplog):
    for _ in range(gateway.DROPS):
        await connected(live)
        await live.fake.gateway.disconnect()
    assert await pause_of(caplog, 1) == 1
    assert len(live.fake.gateway.logins) == 1


@pytest.mark.parametrize("event", ["CHANNEL_DELETE", "GUILD_DELETE"])
async def test_a_lost_room_is_paused_before_its_post_is_due(live, event):
    await live.create(when="tomorrow 9am")
    await connected(live)
    lost = live.general if event == "CHANNEL_DELETE" else live.server
    await live.fake.gateway.emit(event, lost.json())
    while not live.mod.dm.texts:
        await live.app.dispatcher.drain()
    assert "I can no longer post in #general" in live.mod.dm.texts[0]
    assert (await live.schedule()).status is Status.PAUSED


async def test_stopping_does_not_wait_for_a_gateway_that_has_gone_silent(club, monkeypatch):
    monkeypatch.setattr(gateway, "GOODBYE", 0.01)
    club.fake.gateway.deaf = True
    async with asyncio.timeout(25):  # the library alone waits 30 seconds
        async with club.listening() as listener:
            await club.mod.slash(club.general, "start")
    assert listener.cancelled()
