import asyncio
import json
import re
import signal
import socket

import httpx
import pytest

from bot.adapters.base import SetupError
from bot.http.server import serve
from tests.bot.http.harness import ADMIN_TOKEN, bearer, open_test_app, serving
from tests.fakes.receiver import SECRET, Receiver
from tests.fakes.whatsapp import open_cloud
from tests.process import eventually, free_port, running


async def test_a_taken_port_is_one_line(sqlite_file, clock):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        async with open_test_app(sqlite_file, clock, http={"port": port}) as app:
            with pytest.raises(SetupError, match=f"127.0.0.1:{port}. Address already in use"):
                await serve(app, asyncio.Event())


async def test_signals_stay_with_the_runner(sqlite_file, clock):
    before = signal.getsignal(signal.SIGTERM)
    async with open_test_app(sqlite_file, clock) as app, serving(app) as api:
        await api.read("/rooms")
        assert signal.getsignal(signal.SIGTERM) is before


async def test_the_real_bot_tells_of_chat_and_api_alike_and_logs_no_secret(tmp_path, sqlite_file):
    port = free_port()
    origin = f"http://127.0.0.1:{port}"
    async with open_cloud() as cloud, Receiver().up() as receiver:
        ada, verify_token = cloud.contact("Ada"), "a-wrong-verify-token"
        cloud.call_webhook_at(origin)
        settings = cloud.environment | {
            "database": sqlite_file,
            "admins": ada.id,
            "http__port": port,
            "http__admin_token": ADMIN_TOKEN,
            "webhooks": json.dumps([receiver.config()]),
            "log__level": "debug",
        }
        client = httpx.AsyncClient(base_url=origin, headers=bearer(ADMIN_TOKEN), timeout=60)
        async with running(tmp_path, **settings) as bot, client:
            ada.type("schedule in 1 hour Tea")
            await eventually(lambda: receiver.taken, 90)
            await client.get(f"/webhooks/whatsapp?hub.verify_token={verify_token}")
            async with client.stream("GET", "/api/v1/events?after=0") as stream:
                await client.patch("/api/v1/schedules/1", json={"text": "Private words"})
                await client.post("/api/v1/schedules/1/send")
                await eventually(lambda: "Private words" in ada.texts and len(receiver.taken) == 5)
                assert await bot.stop() == 0
                lines = [line async for line in stream.aiter_lines()]

    events = receiver.verified()
    assert [each["data"]["actor"] for each in events[:2]] == [ada.id, "api:admin"]
    assert events[0] == json.loads(next(x for x in lines if x.startswith("data: "))[6:])
    secrets = (ADMIN_TOKEN, SECRET, verify_token, "hidden-path", "Private words", "Traceback")
    assert [each for each in secrets if each in bot.log] == []


async def test_the_docs_page_loads_nothing_from_elsewhere(api):
    page = api.base_url.join("/docs")
    needed = re.findall(r'(?:src|href)="(?!data:)([^"]+)"', (await api.get(page)).text)
    answers = [await api.get(page.join(each)) for each in needed]
    assert not any("//" in each for each in needed)
    assert [len(each.content) > 100_000 for each in answers] == [True, True]
    assert (await api.get(page.join("docs/favicon.png"))).status_code == 404
