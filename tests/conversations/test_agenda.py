"""A digest of what is coming, on each platform."""

from tests.conversations.gestures import where_words_are_heard


async def test_a_weekly_digest_lists_the_week(chat):
    chat.stage.locale.note_input("This week", "Quiz", "everyone", "Bins", "agenda", "soon", "here")
    ann = chat.ann
    assert "Nothing is planned." in await ann.say(
        "/schedule every Monday 8am | This week: {agenda}"
    )
    await ann.say("/schedule Tuesday 18:30 | Quiz @everyone")
    await ann.say("/schedule every Thursday 7am | Bins {agenda:1d}")
    assert "up to 62 days" in await ann.say("/schedule Friday 7am | Bins {agenda:soon}")
    assert "│ • Thu 24 Dec 07:00 · Bins" in await ann.say("/show 1")
    week = "This week: \n• Tue 22 Dec 18:30 · Quiz @\u200beveryone\n• Thu 24 Dec 07:00 · Bins"
    assert week in await ann.say("/preview 1")
    await ann.say("/sendnow 1")
    [post] = await chat.wait(minutes=1)
    assert post.text == week


@where_words_are_heard
async def test_a_digest_that_counts_its_posts_keeps_its_agenda_when_one_is_moved(chat):
    chat.stage.locale.note_input("Week", "agenda")
    await chat.ann.say("/schedule every Monday 8am | Week {n}: {agenda:1d}")
    assert "Week 1: Nothing is planned." in await chat.ann.say("/reschedule 1 Monday post to 10am")


async def test_a_queued_post_is_confirmed_with_its_agenda(chat):
    chat.stage.locale.note_input("Soon", "agenda")
    await chat.ann.say("/queue slots daily 9am")
    assert "Nothing is planned." in await chat.ann.say("/queue Soon: {agenda}")
