"""Starting, staying connected, and stopping."""

import asyncio
import logging
import re
import socket
from contextlib import asynccontextmanager, suppress
from datetime import timedelta
from functools import partial

import discord
import pytest
from discord import Intents
from discord.gateway import DiscordWebSocket
from discord.http import Route

from bot.adapters.base import SetupError
from bot.adapters.discord import gateway
from bot.app import open_app
from bot.config import Config
from scheduler.schedule import Status
from tests.bot.adapters.discord.club import Club, open_club
from tests.fakes.discord import fake_discord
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


async def schedule(club, message="Raid"):
    return await club.mod.slash(club.general, "schedule", when="tomorrow 9am", message=message)


async def count(club, word="Raid"):
    return (await club.mod.slash(club.general, "scheduled")).text.count(word)


@pytest.mark.parametrize("how", ["drop", "opcode 7", "opcode 9"])
async def test_a_replayed_command_is_carried_out_only_if_it_can_be_answered(live, how):
    line = live.fake.gateway
    await connected(live)
    line.silent = True
    failed = [await schedule(live), await schedule(live)]
    live.clock.advance(seconds=20)
    fresh = await schedule(live)
    ends = {"drop": line.disconnect, "opcode 7": line.ask_to_reconnect}
    await ends.get(how, lambda: line.invalidate(resumable=True))()
    await live.fake.until(lambda: fresh.shown and all(each.expired for each in failed))
    assert "#1" in fresh.text
    assert (await count(live), len(line.logins)) == (1, 1)
    assert (await live.mod.slash(live.general, "schedule")).form


async def test_a_session_that_cannot_be_resumed_is_replaced(live, monkeypatch):
    async def at_once(*_args, **_named):  # The library waits five real seconds.
        pass

    monkeypatch.setattr(discord.Client, "before_identify_hook", at_once)
    await connected(live)
    await live.fake.gateway.invalidate()
    assert (await live.mod.slash(live.general, "schedule")).form
    assert len(live.fake.gateway.logins) == 2


async def test_a_command_that_a_stalled_connection_brings_late_is_not_carried_out(live):
    line = live.fake.gateway
    await count(live)
    line.silent = True
    late = await schedule(live)
    live.clock.advance(seconds=4)
    line.silent = False
    await line.sockets[0].send_json(line.events[-1])
    await live.fake.until(lambda: late.expired)
    assert await count(live) == 0


async def test_a_clock_that_is_ahead_of_discords_loses_no_command(live):
    live.fake.now = lambda: live.clock.now() - timedelta(minutes=1)
    assert "#1" in (await schedule(live)).text
    assert (await live.mod.slash(live.general, "schedule")).form


async def test_the_logs_claim_can_be_entered_as_printed(sqlite_file, clock, caplog):
    async with fake_discord(clock) as fake:
        club = Club(fake, clock)
        config = Config(database=sqlite_file, discord=fake.config)
        async with open_app(config, ["discord"], clock=clock) as club.app, club.listening():
            await club.app.service.claims.offer()
            [(option, code)] = set(re.findall(r"/claim (?:(\w+):)?(\S+)", caplog.text))
            answer = await club.mod.slash(club.mod.dm, "claim", **{option: code})
            assert "You are this bot's admin" in answer.text


@asynccontextmanager
async def behind_a_proxy(
    database, clock, monkeypatch, variable, proxy, scheme="http", has_direct_way=False
):
    """Discord's address is a closed port of our own, which only the proxy turns into the fake."""
    heads = []

    async def pipe(source, sink):
        with suppress(OSError):
            while data := await source.read(65536):
                sink.write(data)
        sink.close()

    async def relay(reader, writer, heads=heads):
        heads.append((head := await reader.readuntil(b"\r\n\r\n")).decode())
        if head.startswith(b"CONNECT"):
            writer.write(b"HTTP/1.1 407 Who are you\r\nContent-Length: 0\r\n\r\n")
            writer.close()
            return
        answers, requests = await asyncio.open_connection("127.0.0.1", fake._port)
        requests.write(head)
        await asyncio.gather(pipe(reader, requests), pipe(answers, writer))

    for name in ("http", "https", "all", "no"):
        monkeypatch.delenv(f"{name}_proxy", raising=False)
        monkeypatch.delenv(f"{name.upper()}_PROXY", raising=False)
    with socket.socket() as closed:
        closed.bind(("127.0.0.2", 0))
        host = "{}:{}".format(*closed.getsockname())
        async with (
            await asyncio.start_server(relay, "127.0.0.1", 0) as server,
            fake_discord(clock) as fake,
            await asyncio.start_server(
                partial(relay, heads=[]), sock=closed.dup(), start_serving=has_direct_way
            ),
        ):
            monkeypatch.setenv(variable, proxy.format(server.sockets[0].getsockname()[1]))
            club = Club(fake, clock)
            urls = {"api_url": f"{scheme}://{host}/api/v10", "gateway_url": f"ws://{host}/gateway"}
            config = Config(database=database, discord=fake.config | urls, admins=[club.admin.room])
            async with open_app(config, ["discord"], clock=clock) as club.app:
                yield club, heads


@pytest.mark.parametrize("variable", ["HTTP_PROXY", "all_proxy"])
async def test_requests_and_the_gateway_use_the_proxy(sqlite_file, clock, monkeypatch, variable):
    proxy = "http://ann:secret@127.0.0.1:{}"
    async with behind_a_proxy(sqlite_file, clock, monkeypatch, variable, proxy) as (club, heads):
        async with club.listening():
            await schedule(club)
            answer = await club.mod.slash(club.general, "preview", id="1")
            await club.fake.until(lambda: "Raid" in answer.text)
        await club.run_for(days=1)
        assert club.general.texts == ["Raid"]
        assert heads
        assert all("Proxy-Authorization: Basic" in head for head in heads)


async def test_a_proxy_that_refuses_is_named(sqlite_file, clock, monkeypatch):
    setting = (sqlite_file, clock, monkeypatch, "HTTPS_PROXY", "ann:secret@127.0.0.1:{}", "https")
    async with behind_a_proxy(*setting) as (club, heads):
        with pytest.raises(SetupError, match=r"cannot be reached.*proxy") as caught:
            await club.adapter.check()
        assert heads
        assert "secret" not in str(caught.value)


@pytest.mark.parametrize("scheme", ["socks5", "socks4"])
async def test_with_a_socks_proxy_discord_is_reached_directly_and_the_log_says_so(
    sqlite_file, clock, monkeypatch, caplog, scheme
):
    setting = (sqlite_file, clock, monkeypatch, "ALL_PROXY", scheme + "://ann:secret@127.0.0.1:{}")
    async with behind_a_proxy(*setting, has_direct_way=True) as (club, heads):
        async with club.listening():
            await schedule(club)
        await club.run_for(days=1)
        assert (club.general.texts, heads) == (["Raid"], [])
    assert caplog.text.count("Discord is reached directly") == 1
    assert "secret" not in caplog.text
