"""The real command, with its webhook on a real port."""

import asyncio
import signal

import pytest

from bot.config import Config
from tests.fakes.whatsapp import Cloud, open_cloud
from tests.fakes.whatsapp.cloud import SECRET, TOKEN
from tests.process import eventually, free_port, running


async def test_a_kill_in_the_middle_of_a_send_is_settled_by_its_status(tmp_path):
    async with open_cloud() as cloud:
        ada, port = cloud.contact("Ada"), free_port()
        cloud.call_webhook_at(f"http://127.0.0.1:{port}")
        settings = cloud.environment | {"http__port": port, "admins": ada.id}
        async with running(tmp_path, **settings) as first:
            ada.type("schedule in 1 hour Tea")
            await eventually(lambda: ada.seen, seconds=60)
            cloud.receipts = ()
            for _ in ("the answer to the tap", "the post"):
                cloud.stall()
            ada.tap("Send now")
            await eventually(lambda: "Tea" in ada.texts)
            await first.stop(signal.SIGKILL)
        post = ada.seen[ada.texts.index("Tea")]
        cloud.report(post.id, post.body, "delivered")
        async with running(tmp_path, **settings) as second:
            await eventually(lambda: not cloud.webhooks, seconds=60)
            while "ompleted" not in ada.last.text:
                count = len(ada.seen)
                ada.type("show 1")
                await eventually(lambda count=count: len(ada.seen) > count)
                await asyncio.sleep(0.5)
            assert await second.stop() == 0
        assert ada.texts.count("Tea") == 1
        assert not [each for each in (TOKEN, SECRET, "Tea") if each in first.log + second.log]


def test_without_an_app_secret_it_does_not_start():
    with pytest.raises(ValueError, match="app_secret"):
        Config(whatsapp=Cloud().settings | {"app_secret": "", "api_url": "http://127.0.0.1"})
