"""Reaching Telegram through a proxy."""

import asyncio
import os
from base64 import b64encode
from contextlib import asynccontextmanager, suppress

import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from bot.adapters.base import SetupError
from bot.adapters.telegram.api import Holds, Pool
from bot.config import Config
from tests.fakes.clock import FakeClock


@asynccontextmanager
async def proxy_to(telegram, socks=True):
    """HTTP, or SOCKS5 without a password (RFC 1928). Yields its address and its connections."""
    connections = []

    async def pipe(source, sink):
        with suppress(ConnectionError):
            while data := await source.read(65536):
                sink.write(data)
        sink.close()

    async def serve(reader, writer):
        connections.append(writer)
        if socks:
            await reader.readexactly((await reader.readexactly(2))[1])
            writer.write(b"\x05\x00")
            await reader.readexactly((await reader.readexactly(5))[4] + 2)  # a name and a port
            writer.write(b"\x05\x00\x00\x01" + bytes(6))
        from_target, to_target = await asyncio.open_connection("127.0.0.1", telegram.port)
        await asyncio.gather(pipe(reader, to_target), pipe(from_target, writer))

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield f"127.0.0.1:{server.sockets[0].getsockname()[1]}", connections


def as_remote(telegram):
    """The fake's own address, in a spelling that is not exempt from proxies."""
    return f"http://127.1:{telegram.port}"


@pytest.fixture(autouse=True)
def no_proxy_is_set(monkeypatch):
    for name in [each for each in os.environ if each.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.mark.parametrize("scheme", ["socks5", "socks5h", "socks", "http"])
async def test_the_environments_proxy_is_used(scene, monkeypatch, scheme):
    async with proxy_to(scene.telegram, socks=scheme != "http") as (address, connections):
        monkeypatch.setenv("ALL_PROXY", f"{scheme}://{address}")
        await scene.restart(api_url=as_remote(scene.telegram))
        assert await scene.adapter.check() == "@postdate_bot"
        await scene.running.aclose()
    assert connections


async def test_an_unusable_proxy_is_named_and_not_bypassed_and_the_key_overrides_it(
    scene, monkeypatch
):
    async with proxy_to(scene.telegram) as (address, connections):
        monkeypatch.setenv("ALL_PROXY", f"socks4://{address}")
        await scene.restart(api_url=as_remote(scene.telegram))
        for attempt in (scene.adapter.check, scene.adapter.listen):
            with pytest.raises(SetupError, match=r"telegram\.proxy"):
                await attempt()
        assert not scene.telegram.calls
        await scene.restart()  # A server on this machine needs no proxy.
        assert await scene.adapter.check() == "@postdate_bot"
        assert not connections
        await scene.restart(api_url=as_remote(scene.telegram), proxy=f"socks5://{address}")
        assert await scene.adapter.check() == "@postdate_bot"
        await scene.running.aclose()
    assert connections


def test_a_proxys_password_is_a_secret_and_its_kind_is_checked():
    assert "hunter2" in Config(telegram={"proxy": "socks5://me:hunter2@127.0.0.1:1080"}).secrets
    with pytest.raises(ValueError, match="socks5://"):
        Config(telegram={"proxy": "ftp://127.0.0.1"})


async def test_a_login_in_the_servers_address_is_sent():
    async def serve(request):
        return web.json_response({"ok": True, "result": request.headers["Authorization"]})

    async with RawTestServer(serve) as server, Pool(1, 5, None, Holds(FakeClock())) as pool:
        sent = await pool.post(f"http://ada:hunter2@127.0.0.1:{server.port}/getMe")
    assert sent == "Basic " + b64encode(b"ada:hunter2").decode()
