"""Deliveries under the window: open, closed, and closed without the bot knowing."""

import asyncio
from datetime import timedelta

import pytest

from scheduler.content import ApprovedTemplate, Content, Options, Post
from scheduler.delivery import Delivery
from scheduler.platform import Job
from scheduler.rooms import Room
from scheduler.text import Text
from tests.fakes.clock import run_for
from tests.fakes.whatsapp.harness import open_harness
from tests.process import eventually

ASKED = "Hi Ada, a message that you asked for is waiting. Reply to receive it."
FORMS = ["response", "status", "both"]
LONG = "\n\n".join(letter * 3000 for letter in "abc")


@pytest.fixture
def reminder(cloud):
    cloud.approve("reminder", "Hello {{1}}, it is {{2}} today.")
    return Options(approved_template=ApprovedTemplate("reminder", body=("{name}", "{weekday}")))


async def test_an_open_window_takes_the_content_and_receipts_only_move_forward(
    bot, cloud, ada, reminder
):
    cloud.receipts = ("read", "delivered", "sent")
    post = await bot.schedule(ada, "in 1 hour", "Tea, {name}", options=reminder)
    await bot.run_for(hours=1)
    cloud.report(ada.last.id, ada.last.body, "failed", 131026)
    await bot.settle()
    assert ada.texts == ["Tea, Ada Lovelace"]
    (delivery,) = await bot.deliveries(post)
    assert (delivery.state, delivery.receipt) == ("sent", "read")
    assert delivery.message_ids == (ada.last.id,)


async def test_held_posts_share_one_prompt_and_go_in_order_at_a_tap(any_database, clock):
    async with open_harness(any_database, clock) as bot:
        ada = await bot.meet("Ada Lovelace")
        await bot.schedule(ada, "in 27 hours", "Second")
        await bot.schedule(ada, "in 25 hours", "First")
        series = await bot.schedule(ada, "every day at 16:00 from tomorrow", "Day {n}")
        await bot.run_for(hours=48)
        assert ada.texts == [ASKED]
        await bot.restart()
        await bot.run_for(hours=5)
        assert ada.texts == [ASKED, ASKED]
        assert await bot.tap(ada, "Show it") == "First\nSecond\nDay 2"
        assert await bot.states(series) == ["skipped", "sent"]
        assert not any(each.error for each in bot.cloud.requests)


async def test_the_margin_closes_the_window_early(bot, ada):
    await bot.schedule(ada, "in 1436 minutes")
    await bot.run_for(hours=24)
    assert ada.texts == [ASKED]


async def test_a_template_replaces_the_post_and_opens_nothing(bot, ada, reminder):
    post = await bot.schedule(ada, "in 25 hours", LONG, options=reminder)
    plain = await bot.schedule(ada, "in 26 hours")
    await bot.run_for(hours=27)
    assert ada.texts == ["Hello Ada Lovelace, it is Sunday today.", ASKED]
    assert (await bot.states(post), await bot.states(plain)) == (["sent"], ["held"])


async def test_past_the_hold_limit_the_author_is_told_and_send_now_waits_anew(bot, admin, ada):
    post = await bot.schedule(ada, "in 25 hours", "Tea")
    await bot.run_for(hours=25 + 71)
    assert await bot.states(post) == ["held"]
    await bot.run_for(days=5)
    assert (await bot.states(post), ada.texts) == (["failed"], [ASKED])
    assert admin.texts == []  # a notice waits for the window, and buys no template

    admin.send("reaction", {"emoji": "👍"})
    await bot.settle()
    assert f"#{post}" in admin.last.text
    assert "within 3 days" in admin.last.text
    await bot.tap(admin, "Send now")
    assert (await bot.states(post), ada.texts) == (["held"], [ASKED, ASKED])
    assert await bot.ask(ada, "yes") == "Tea"


@pytest.mark.parametrize("form", FORMS)
async def test_131047_takes_the_closed_path_once(bot, cloud, ada, form):
    cloud.closed_form = form
    ada.close_window()
    post = await bot.schedule(ada, "in 1 hour", "Tea")
    await bot.schedule(ada, "in 2 hours", "Cake")
    await bot.run_for(hours=3)
    assert (ada.texts, await bot.states(post)) == ([ASKED], ["held"])
    assert [each.error for each in cloud.requests] == [131047, None]
    (window,) = await bot.adapter.windows(bot.caller(), ada.id)
    assert (window.state, window.blocked, window.held) == ("expired", False, 2)
    assert await bot.ask(ada, "here") == "Tea\nCake"
    assert (await bot.service.lookup.get(bot.caller(), post)).send_count == 1


@pytest.mark.parametrize("form", FORMS)
async def test_131047_sends_the_template_once_for_all_parts(bot, cloud, ada, reminder, form):
    cloud.closed_form = form
    ada.close_window()
    post = await bot.schedule(ada, "in 1 hour", LONG, options=reminder)
    await bot.run_for(hours=2)
    await bot.ask(ada, "thanks")
    assert [each.template for each in ada.seen] == ["reminder"]
    assert await bot.states(post) == ["sent"]


async def test_a_stale_131047_neither_closes_a_new_window_nor_repeats_the_post(bot, cloud, ada):
    cloud.closed_form = "both"
    ada.close_window()
    await bot.schedule(ada, "in 1 hour", "Tea")
    bot.clock.advance(hours=1)
    await bot.app.dispatcher.drain()
    late = cloud.webhooks.pop(0)
    await bot.ask(ada, "here")
    cloud.webhooks.append(late)
    await bot.schedule(ada, "in 1 hour", "Cake")
    await bot.run_for(hours=1)
    assert ada.texts == [ASKED, "Tea", "Cake"]


@pytest.mark.parametrize(("closed", "expected"), [(False, "Tea"), (True, ASKED)])
async def test_a_status_that_beats_the_response(bot, cloud, ada, closed, expected):
    cloud.closed_form = "status"
    if closed:
        ada.close_window()
    post = await bot.schedule(ada, "in 1 hour", "Tea")
    gate = cloud.stall()
    bot.clock.advance(hours=1)
    sending = asyncio.create_task(bot.app.dispatcher.drain())
    await eventually(lambda: cloud.webhooks)
    await cloud.flush(bot.client)
    await bot.adapter.drain()
    gate.set()
    await sending
    await bot.settle()
    (delivery,) = await bot.deliveries(post)
    assert ada.texts == [expected]
    assert (delivery.state, delivery.receipt) == (
        ("held", None) if closed else ("sent", "delivered")
    )


async def test_workers_that_race_send_one_prompt(any_database, clock):
    async with open_harness(any_database, clock) as bot:
        ada = await bot.meet("Ada")
        clock.advance(hours=25)
        room, post = Room(ada.id, "dm"), Post(Content(Text("Tea")), link_preview=False)
        jobs = [Job(Delivery(id=n, room=ada.id, due_at=clock.now()), room, post) for n in range(9)]
        await asyncio.gather(*map(bot.adapter.send, jobs))
        assert ada.texts == [ASKED]


@pytest.mark.parametrize("how", ["hang up", "502", "timeout"])
async def test_a_lost_answer_is_settled_by_the_status(bot, cloud, ada, how):
    post = await bot.schedule(ada, "in 1 hour", "Tea")
    if how == "timeout":
        await bot.restart(timeout=timedelta(seconds=1))
        cloud.stall()
    elif how == "502":
        cloud.answer_with(502, posted=True)
    else:
        cloud.lose(posted=True)
    bot.clock.advance(hours=1)
    await run_for(bot.app.dispatcher, bot.clock, minutes=4)
    assert await bot.states(post) == ["held"]
    await bot.restart()
    await run_for(bot.app.dispatcher, bot.clock, minutes=4)  # the wait begins again
    await bot.settle()
    (delivery,) = await bot.deliveries(post)
    assert (delivery.state, delivery.possible_duplicate, ada.texts) == ("sent", False, ["Tea"])


async def test_without_a_status_it_is_resent_once_and_marked(bot, cloud, ada):
    post = await bot.schedule(ada, "in 1 hour", "Tea")
    cloud.lose(posted=False)
    await bot.run_for(minutes=64)
    assert ada.texts == []
    await bot.run_for(minutes=2)
    (delivery,) = await bot.deliveries(post)
    assert (delivery.state, delivery.possible_duplicate, ada.texts) == ("sent", True, ["Tea"])


async def test_delivered_wins_over_an_earlier_failure(bot, cloud, ada):
    cloud.receipts = ()
    post = await bot.schedule(ada, "in 1 hour", "Tea")
    await bot.run_for(hours=1)
    for status, code, state in (("failed", 131026, "failed"), ("delivered", None, "sent")):
        cloud.report(ada.last.id, ada.last.body, status, code)
        await bot.settle()
        assert await bot.states(post) == [state]


async def test_a_group_has_one_window_that_any_member_opens(bot, cloud, ada):
    group = cloud.group("Fern Club", bot.admin, ada)
    await bot.ask(bot.admin, "/schedule in 2 days Water the ferns", group=group)
    await bot.run_for(days=2)
    assert group.last.text.startswith("Hi Fern Club,")
    await bot.ask(ada, "hello")
    assert group.last.template == "window_reopen"
    assert await bot.ask(ada, "stop", group=group) == "Water the ferns"
