import json
import logging

from bot.adapters.whatsapp import updates
from scheduler.store import StoreUnavailable
from tests.fakes.whatsapp.api import NUMBER_ID
from tests.fakes.whatsapp.cloud import VERIFY_TOKEN, WEBHOOK
from tests.shared import shared_file


def take_webhook(cloud):
    return cloud.envelope([cloud.webhooks.pop()])


async def test_the_handshake_needs_the_verify_token(bot):
    async def shake(token, mode="subscribe"):
        query = {"hub.mode": mode, "hub.verify_token": token, "hub.challenge": "<b>42"}
        return await bot.client.get(WEBHOOK, params=query)

    good = await shake(VERIFY_TOKEN)
    assert (good.status_code, good.text) == (200, "<b>42")
    assert good.headers["content-type"].startswith("text/plain")
    for bad in (await shake("é"), await shake(""), await shake(VERIFY_TOKEN, "other")):
        assert bad.status_code == 403
        assert "42" not in bad.text


async def test_a_body_that_is_not_signed_has_no_effect(bot, cloud):
    bot.admin.type("help")
    payload = take_webhook(cloud)
    assert (await bot.client.post(WEBHOOK, json=payload)).status_code == 403
    assert (await cloud.post(bot.client, payload, secret="another")).status_code == 403
    await bot.settle()
    assert await bot.adapter.windows(bot.caller(), None) == []
    assert not cloud.requests


async def test_the_signature_is_over_the_raw_bytes_of_up_to_3_mb(bot, cloud):
    bot.admin.type("schedule in 1 hour Grüße ☕")
    body = json.dumps(take_webhook(cloud), ensure_ascii=False, indent=3).encode()
    assert (await cloud.post(bot.client, body.ljust(3 * 2**20 + 1))).status_code == 413
    assert (await cloud.post(bot.client, b"{not json")).status_code == 400
    assert (await cloud.post(bot.client, body.ljust(3 * 2**20))).status_code == 200
    await bot.settle()
    assert "Grüße ☕" in bot.admin.last.text


async def test_a_message_outlives_a_restart_and_acts_once_however_often_it_comes(bot, cloud):
    bot.admin.type("schedule in 1 hour Tea")
    payload = take_webhook(cloud)
    assert (await cloud.post(bot.client, payload)).status_code == 200
    await bot.restart()
    await bot.settle()
    await cloud.post(bot.client, payload)
    await bot.run_for(hours=2)
    assert len(bot.admin.seen) == 2
    assert bot.admin.last.text == "Tea"


async def test_what_cannot_be_stored_is_not_acknowledged(bot, cloud, monkeypatch):
    def unavailable():
        raise StoreUnavailable("The disk is full")

    monkeypatch.setattr(bot.app.database, "write", unavailable)
    bot.admin.type("help")
    assert (await cloud.post(bot.client, take_webhook(cloud))).status_code == 503


async def test_a_batch_is_handled_by_timestamp(bot, cloud, clock):
    bot.admin.type("schedule in 1 hour Tea")
    clock.advance(seconds=5)
    bot.admin.type("cancel 1")
    cloud.webhooks.reverse()
    await bot.run_for(hours=2)
    assert "Cancelled" in bot.admin.last.text


async def test_another_numbers_messages_are_ignored(bot, cloud):
    bot.admin.type("help")
    body = json.dumps(take_webhook(cloud)).replace(f'"{NUMBER_ID}"', '"801"')
    assert (await cloud.post(bot.client, body.encode())).status_code == 200
    await bot.settle()
    assert not cloud.requests


def damaged(data):
    """The data with each of its values in turn replaced by something of another shape."""
    yield from ([7], "\0\ud800", 10**30)
    if isinstance(data, dict):
        for key in data:
            yield from (data | {key: each} for each in damaged(data[key]))
    elif isinstance(data, list):
        yield from ([each] for each in damaged(data[0]))


async def test_no_shape_of_a_signed_body_is_an_error(bot, cloud, ada, caplog):
    ada.send_file(b"x", "image/png", caption="hello", quote="wamid.X")
    cloud.report("wamid.Y", {"biz_opaque_callback_data": "x"}, "failed", 131047)
    for payload in (take_webhook(cloud), take_webhook(cloud)):
        bodies = [json.dumps(each) for each in damaged(payload)]
        found = {
            repr(updates.read_body(json.loads(b), NUMBER_ID, bot.clock.now())): b for b in bodies
        }
        for number, body in enumerate(found.values()):  # one of each that reads differently
            body = body.replace("wamid.", f"wamid.{number}.")
            assert (await cloud.post(bot.client, body.encode())).status_code == 200
    await bot.settle()
    assert not [each for each in caplog.records if each.levelno >= logging.ERROR]


async def test_every_public_payload_is_answered_200_and_handled(bot, cloud, caplog):
    files = sorted(shared_file("specs/whatsapp/pywa-updates").glob("*.json"))
    payloads = [each for file in files for each in json.loads(file.read_text()).values()]
    assert len(payloads) == 74
    for number, payload in enumerate(payloads):
        assert (await cloud.post(bot.client, payload)).status_code == 200
        # Again as ours and as new, so that it is not dropped at the door.
        for change in payload["entry"][0]["changes"]:
            change["value"]["metadata"] = {"phone_number_id": NUMBER_ID}
        body = json.dumps(payload).replace('"wamid.', f'"wamid.{number}.')
        assert (await cloud.post(bot.client, body.encode())).status_code == 200
    await bot.settle()
    alerts = [each.getMessage() for each in caplog.records if each.levelno >= logging.ERROR]
    assert [each[:5] for each in alerts] == ["Meta "] * 7
    for news in ("RESTRICTED_BIZ_INITIATED", "ADULT", "as marketing", "placed next to each other"):
        assert news in " ".join(alerts)
    assert "Test Name" in [each.name for each in await bot.adapter.windows(bot.caller(), None)]


async def test_a_timestamp_from_the_future_opens_no_longer_a_window(bot, cloud, clock):
    now = clock.now()
    clock.advance(days=2)
    bot.admin.type("hello")
    clock.set(now)
    await bot.settle()
    (window,) = await bot.adapter.windows(bot.caller(), None)
    assert (window.closes_at - now).total_seconds() == 24 * 3600 - 300
