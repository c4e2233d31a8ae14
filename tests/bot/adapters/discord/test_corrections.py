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


async def published(club, count):
    news = club.server.add_channel("news", "news")
    for number in range(1, count + 1):
        await club.create(f"Post {number}", news, options=Options(publish=True))
    await club.run_for(minutes=2)
    return news


async def delete(club, number):
    await club.app.service.amendments.delete(club.caller(), number)
    await club.run_for(seconds=1)


async def test_the_limit_on_publishing_holds_up_nothing_else(club):
    news = await published(club, 12)
    assert [each.published for each in news.messages] == [True] * 10 + [False] * 2
    assert club.mod.dm.texts[0] == (
        "I could not publish a post of #11 in #news: Discord asked the bot to slow down.\n"
        "I will try again by myself. Time left: 1 hour."
    )
    await correct(club, "Corrected")
    await delete(club, 2)
    await delete(club, 12)
    assert (news.texts[:2], len(news.texts)) == (["Corrected", "Post 3"], 10)
    await club.run_for(hours=1)
    assert all(each.published for each in news.messages)
    assert (len(club.fake.calls("POST .*crosspost")), len(club.mod.dm.texts)) == (12, 2)


async def test_a_published_posts_fourth_correction_waits_alone_and_the_latest_wins(club):
    news = await published(club, 2)
    for text in ("One", "Two", "Three", "Four", "Five"):
        await correct(club, text)
    await correct(club, "Other", 2)
    assert news.texts == ["Three", "Other"]
    assert [text.rpartition(": ")[2] for text in club.mod.dm.texts] == [
        "57 minutes.",
        "56 minutes.",
    ]
    await club.run_for(hours=1)
    assert news.texts == ["Five", "Other"]
    assert "Four" not in [call.body["content"] for call in club.fake.calls("PATCH")[4:]]


async def test_a_deletion_replaces_waiting_corrections(club):
    news = await published(club, 1)
    for text in ("One", "Two", "Three", "Four"):
        await correct(club, text)
    await delete(club, 1)
    assert not news.texts
    await club.run_for(hours=2)
    assert (len(club.fake.calls("PATCH")), len(club.mod.dm.texts)) == (4, 1)


async def test_a_pin_that_waits_does_not_outlast_its_unpinning(club):
    await club.create(when="every 10 minutes", options=Options(pin=True))
    club.fake.throttle(900, on="PUT /channels")
    await club.run_for(minutes=29)
    assert [each.pinned for each in club.general.messages] == [False, True]
