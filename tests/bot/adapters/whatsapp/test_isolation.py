"""One contact's input, or the wait to answer it, holds up nobody else."""

import asyncio
import json
from contextlib import asynccontextmanager

from bot.adapters import inbox
from bot.adapters.whatsapp import updates
from tests.fakes.whatsapp.api import NUMBER_ID
from tests.fakes.whatsapp.harness import open_harness
from tests.process import eventually


@asynccontextmanager
async def listening(bot):
    task = asyncio.create_task(bot.adapter.listen())
    try:
        yield
    finally:
        task.cancel()
        await asyncio.gather(task, return_exceptions=True)


async def test_replies_that_wait_hold_no_handler(bot, cloud, admin, monkeypatch):
    monkeypatch.setattr(inbox, "PARALLEL", 2)
    post = await bot.schedule(admin, "in 1 hour")
    for each in [cloud.contact("Slow") for _ in range(3)]:
        cloud.stall(to=each)
        each.type("help")
    admin.type(f"cancel {post}")
    await cloud.flush(bot.client)
    async with listening(bot):
        await eventually(lambda: admin.seen)
    assert "Cancelled" in admin.last.text


async def test_a_message_that_raises_is_set_aside_and_reported(bot, admin, ada, monkeypatch):
    handle = bot.app.chat.handle

    async def breaking(request):
        if "poison" in request.content.text.plain:
            raise RuntimeError
        return await handle(request)

    monkeypatch.setattr(bot.app.chat, "handle", breaking)
    ada.type("poison")
    assert "no lists" in await bot.ask(ada, "lists")
    assert sum("could not handle your message" in each for each in ada.texts) == 1
    assert ["I set aside a message" in each for each in admin.texts] == [True]


def lengthened(data):
    """The data with each of its strings in turn made far too long."""
    if isinstance(data, str):
        yield data + "".join(chr(0x4E00 + n * 7919 % 20_000) for n in range(3_000))
    elif isinstance(data, dict):
        for key in data:
            yield from (data | {key: each} for each in lengthened(data[key]))
    elif isinstance(data, list):
        yield from ([each] for each in lengthened(data[0]))


async def test_no_field_is_too_long_for_the_database(any_database, clock, caplog):
    async with open_harness(any_database, clock) as bot:
        cloud, ada = bot.cloud, bot.cloud.contact("Ada")
        ada.send_file(b"x", "text/plain", filename="a.txt", quote="wamid.X")
        ada.type("hello", group=cloud.group("Ferns", ada))
        cloud.report("wamid.Y", {"biz_opaque_callback_data": "x"}, "failed", 131047)
        payloads = [each for value in cloud.webhooks for each in lengthened(value)]
        cloud.webhooks.clear()
        for number, payload in enumerate(payloads):
            body = json.dumps(cloud.envelope([payload])).replace("wamid.", f"wamid.{number}.")
            assert (await cloud.post(bot.client, body.encode())).status_code == 200
        await bot.settle()
    assert not [each for each in caplog.records if each.levelname == "ERROR"]


async def test_a_call_yields_only_so_many_updates_and_so_much_text(bot, cloud, ada):
    ada.type("x" * 70_000)
    ada.type("hi")
    long, short = cloud.webhooks
    body = cloud.envelope([long, short | {"messages": short["messages"] * 3_000}])
    found = updates.read_body(body, NUMBER_ID, bot.clock.now())
    assert (len(found), len(found[0].message.text)) == (2_000, 65_536)


async def test_blocking_an_author_pauses_their_schedules(bot, admin, ada):
    mo = await bot.meet("Mo")
    await bot.ask(admin, "use WhatsApp")
    await bot.ask(admin, f"roles author +{mo.phone}")
    await bot.ask(mo, f"use +{ada.phone}")
    await bot.ask(mo, "schedule every hour Tea")
    await bot.ask(admin, f"block +{mo.phone}")
    await bot.run_for(hours=2)
    assert ada.texts == []
    await bot.tap(admin, "Take over")
    await bot.run_for(hours=1)
    assert ada.texts == ["Tea"]


async def test_a_groups_author_is_paused_once_gone_and_not_by_a_failed_look_up(bot, admin, ada):
    group = bot.cloud.group("Ferns", admin, ada)
    await bot.ask(admin, f"/roles author +{ada.phone}", group=group)
    await bot.ask(ada, "/schedule every hour Water", group=group)
    for members, status in (([], "scheduled"), ([admin], "paused")):
        group.members = members
        await bot.service.authors.recheck(group.id, ada.id)
        assert (await bot.service.lookup.get(bot.caller(), 1)).status == status
