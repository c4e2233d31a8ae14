"""Correcting a post in the kinds of room that each reach their messages another way."""

from scheduler.content import Options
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


async def test_a_link_that_a_correction_adds_gets_no_preview_if_they_are_off(club):
    await club.create("The form", options=Options(link_preview=False))
    await club.run_for(minutes=2)
    await correct(club, "The form: https://example.org")
    assert club.general.messages[-1].flags == 1 << 2


async def test_a_locked_forum_post_stays_as_it_is_and_the_series_goes_on(club):
    forum = club.server.add_channel("ideas", "forum")
    await club.create("Tpyo", forum, when="every hour")
    await club.run_for(minutes=61)
    forum.threads[0].locked = True
    await correct(club, "Typo")
    assert "The thread is locked" in club.mod.dm.messages[-1].text
    await club.run_for(hours=1)
    assert [each.texts for each in forum.threads] == [["Tpyo"], ["Tpyo"]]


async def test_a_webhooks_post_is_corrected_through_the_webhook(live):
    hook = live.general.add_webhook("Herald")
    await live.mod.slash(live.general, "webhook add", name="herald", address=hook.address)
    await live.mod.slash(live.general, "schedule", when="1pm", message="Tpyo", webhook="herald")
    await live.run_for(hours=2)
    await correct(live, "Typo")
    assert [each.body["content"] for each in live.general.messages if each.webhook] == ["Typo"]
