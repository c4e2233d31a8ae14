"""Correcting a post in the kinds of room that each reach their messages another way."""

from scheduler.text import Text


async def correct(club, text, number=1):
    await club.app.service.amendments.correct(club.caller(), number, Text(text))
    await club.run_for(minutes=1)


async def test_a_forum_post_is_corrected_in_its_thread_and_pings_nobody(club):
    forum = club.server.add_channel("ideas", "forum")
    await club.create("Tpyo", forum)
    await club.run_for(minutes=2)
    await correct(club, "Typo")
    [[message]] = (thread.messages for thread in forum.threads)
    assert (message.body["content"], message.body["allowed_mentions"]) == ("Typo", {"parse": []})

    forum.threads[0].archived = True
    await correct(club, "Again")
    assert "Its thread is archived" in club.mod.dm.messages[-1].body["content"]


async def test_a_webhooks_post_is_corrected_through_the_webhook(live):
    hook = live.general.add_webhook("Herald")
    await live.mod.slash(live.general, "webhook add", name="herald", address=hook.address)
    await live.mod.slash(live.general, "schedule", when="1pm", message="Tpyo", webhook="herald")
    await live.run_for(hours=2)
    await correct(live, "Typo")
    assert [each.body["content"] for each in live.general.messages if each.webhook] == ["Typo"]
