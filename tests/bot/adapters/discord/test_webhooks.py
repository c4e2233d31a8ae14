"""Webhooks as targets."""

import logging
from datetime import timedelta

import pytest

from scheduler.content import Attachment, Button, Options
from scheduler.schedule import Status
from tests.bot.adapters.discord.club import typed


async def register(club, hook, name="herald", by=None, **more):
    more.setdefault("address", hook.address)
    return await (by or club.mod).slash(club.general, "webhook add", name=name, **more)


def room_of(club, hook):
    return f"discord:{club.server.id}-{hook.id}"


async def test_it_posts_under_its_own_name_and_its_address_stays_secret(live, caplog):
    caplog.set_level(logging.DEBUG, "bot")
    abroad = live.fake.add_server("Partners")
    del abroad.members[live.fake.bot.id]
    hook = abroad.add_channel("news").add_webhook("Herald")
    await register(live, hook, avatar="https://example.org/a.png", username="Town Crier")
    assert await live.mod.complete(live.general, "schedule", "webhook", "") == {"herald": "herald"}
    assert await live.member.complete(live.general, "schedule", "webhook", "") == {}
    await live.mod.slash(
        live.general, "schedule", when="every minute", message="Hi", webhook="herald"
    )
    assert "herald" in (await live.mod.slash(live.general, "webhook list")).text
    await live.run_for(minutes=1)
    [message] = hook.channel.messages
    looks = (message.webhook, message.body["username"], message.body["avatar_url"])
    assert looks == (hook, "Town Crier", "https://example.org/a.png")
    await live.mod.slash(live.general, "webhook remove", name="herald")
    assert (await live.schedule()).status is Status.PAUSED
    shown = [each.text for each in live.fake.answers.values()]
    assert hook.token not in "".join([*shown, caplog.text, repr(await live.schedule())])


async def test_its_schedules_are_listed_in_the_channel_that_it_posts_to(live):
    news = live.server.add_channel("news")
    await register(live, news.add_webhook("Herald"))
    await live.mod.slash(live.general, "schedule", when="3pm", message="Hi", webhook="herald")
    assert "webhook herald" in (await live.member.slash(news, "scheduled")).text
    assert "Hi" in (await live.member.slash(news, "show", id="1")).text
    assert "Nothing is scheduled" in (await live.member.slash(live.general, "scheduled")).text


async def test_only_discords_own_addresses_are_taken_and_none_is_repeated(live):
    hook = live.general.add_webhook("Herald")
    path = f"/api/webhooks/{hook.id}/{hook.token}"
    for address in (
        live.fake.config["api_url"] + path,
        f"https://discord.com.example.org{path}",
        f"https://discord.com@example.org{path}",
        f"http://discord.com{path}",
        f"{hook.address}/../../users/@me",
    ):
        answer = await register(live, hook, address=address)
        assert "not a Discord webhook's address" in answer.text
    assert not live.fake.calls("GET /webhooks")
    assert "one word" in (await register(live, hook, name=hook.address)).text
    assert "knows no webhook" in (await register(live, hook, address=hook.address + "x")).text
    assert "Only moderators" in (await register(live, hook, by=live.member)).text
    assert "Registered" in (await register(live, hook)).text
    assert "already" in (await register(live, hook, name="again")).text
    assert not any(hook.token in each.text for each in live.fake.answers.values())


async def test_a_hidden_channels_webhook_is_hidden_too(live):
    hidden = live.server.add_channel("hidden")
    hidden.allow(live.mod, view_channel=False)
    hook = hidden.add_webhook("Herald")
    assert "cannot see" in (await register(live, hook)).text
    await register(live, hook, by=live.server.owner)
    assert "herald" not in (await live.mod.slash(live.general, "webhook list")).text
    assert (
        "No webhook" in (await live.mod.slash(live.general, "webhook remove", name="herald")).text
    )
    answer = await live.mod.slash(
        live.general, "schedule", when="9am", message="Hi", webhook="herald"
    )
    assert "no webhook of that name" in answer.text


@pytest.mark.parametrize("posted", [True, False])
async def test_an_unanswered_request_posts_once(live, posted):
    hook = live.general.add_webhook("Herald")
    await register(live, hook)
    await live.create("Hello", room_of(live, hook))
    live.fake.drop(posted=posted)
    await live.run_for(minutes=2)
    assert (live.general.texts, (await live.delivery()).possible_duplicate) == (["Hello"], False)


async def test_in_a_forum_its_parts_share_one_post_and_can_be_deleted(live):
    hook = live.server.add_channel("ideas", "forum").add_webhook("Herald")
    await register(live, hook)
    files = tuple(Attachment.of("photo", "a.png", "image/png", b"%d" % n) for n in range(11))
    link = Button("More", url="https://example.org/")
    options = Options(delete_after=timedelta(minutes=1), buttons=(link,))
    await live.create(typed("Album", attachments=files), room_of(live, hook), options=options)
    await live.run_for(seconds=90)
    [post] = hook.channel.threads
    assert [(len(each.files), len(each.buttons)) for each in post.messages] == [(10, 0), (1, 1)]
    await live.run_for(minutes=1)
    assert (post.name, post.messages) == ("Album", [])


async def test_one_that_was_deleted_in_discord_pauses_its_schedules(live):
    hook = live.general.add_webhook("Herald")
    await register(live, hook)
    await live.create("Hello", room_of(live, hook), "every minute")
    live.fake.webhooks.clear()
    await live.run_for(minutes=2)
    assert (await live.schedule()).status is Status.PAUSED
    assert "The webhook was deleted" in live.mod.dm.texts[0]
