"""A command that lacks its time or its message asks for it."""

from tests.conversations.drivers.telegram import Telegram
from tests.conversations.gestures import (
    forward,
    in_own_chat,
    only_on,
    reply,
    schedule_untimed,
    where_messages_are_sent,
    where_words_are_heard,
)

PDF = ("plan.pdf", b"%PDF-1.7 the plan")


async def test_the_missing_half_is_asked_for(chat):
    ann = chat.ann
    await ann.say("/schedule tomorrow 9am")
    assert "Sun 20 Dec 2026 09:00" in await ann.answer(message="Tea")
    await schedule_untimed(ann, "Buy 2 apples")
    await chat.restart()
    assert "Scheduled #2" in await ann.answer(when="tomorrow 10am")
    assert await chat.posted(days=1) == ["Tea", "Buy 2 apples"]


@where_words_are_heard
async def test_a_poll_and_a_campaign_are_asked_for_piece_by_piece(chat):
    ann = chat.ann
    assert "When should I post it?" in await ann.say("/poll Lunch? | Pizza | Sushi")
    assert "Poll: Lunch? Pizza / Sushi" in await ann.answer("tomorrow 11am")
    assert "“Drinks?” needs at least two" in await ann.say("/poll tomorrow noon | Drinks?")
    assert "Poll: Drinks? Tea / Juice" in await ann.answer("Tea, Juice")
    await ann.say("/poll")
    assert "what should the poll ask?" in await ann.answer("tomorrow 1pm")
    assert "Poll: Cake? Yes / No" in await ann.answer("Cake? | Yes | No")

    assert "until when?" in await ann.say("/campaign one * two | title: Roof")
    assert "that is one post" in await ann.answer("tomorrow 9am")
    assert "Scheduled #4" in await ann.answer("daily 9am 2 times")
    assert "Roof" in ann.last


async def test_a_doubtful_campaign_is_asked_about(chat):
    ann = chat.ann
    assert "How many texts" in await ann.say("/campaign daily 9am 3 times | a*b*c")
    assert "Scheduled #1" in await ann.press("3 texts")
    chat.stage.locale.note_input("rotate")  # An option's name is a keyword.
    assert "no option “rotat”" in await ann.say("/campaign daily 10am | x * y | rotat")
    assert "Scheduled #2" in await ann.press("I meant rotate")
    assert await chat.posted(days=3) == ["a", "x", "b", "y", "c", "x"]


@where_messages_are_sent
async def test_a_post_sent_in_private_is_asked_when_and_where(chat):
    ann = await in_own_chat(chat.ann)
    assert "When should I post it?" in await ann.say("The *plan* is out!", file=PDF)
    assert "I can't" in await ann.say("zzz")
    await ann.say("tonight 8pm")
    if chat.platform == "telegram":  # On WhatsApp, the club is the only room that she may post in.
        assert ann.last.buttons == ["Club", "This chat", "Never mind"]
        await ann.press("Club")
    assert "in Club · Sat 19 Dec 2026 20:00" in ann.last
    [post] = await chat.wait(days=1)
    assert (post.text, post.files) == ("The *plan* is out!", [PDF[1]])


@where_messages_are_sent
async def test_forwarded_posts_are_gathered_and_never_taken_for_commands(chat):
    await chat.ann.say("/queue slots daily 9am")
    ann = await in_own_chat(chat.ann)
    await forward(ann, "/cancel all")
    await forward(ann, "tomorrow 9am")
    assert "I have 3 posts" in await forward(ann, "Third")
    await ann.press("Add to the queue")
    if "Club" in ann.last.buttons:
        await ann.press("Club")
    assert "Queued 3 posts" in ann.last
    posted = [text for text in await chat.posted(days=3) if "The queue of" not in text]
    assert posted == ["/cancel all", "tomorrow 9am", "Third"]

    await forward(ann, "One")
    await forward(ann, "Two")
    await ann.say("in 1 hour")
    if "Club" in ann.last.buttons:
        await ann.press("Club")
    assert "Scheduled #4 and #5" in ann.last
    assert await chat.posted(hours=2) == ["One", "Two"]

    for typed in ("queue", "/queue"):
        await forward(ann, "Three")
        await forward(ann, "Four")
        await ann.say(typed)
        if "Club" in ann.last.buttons:
            await ann.press("Club")
        assert "Queued 2 posts" in ann.last


@only_on(Telegram)
async def test_a_sent_post_is_timed_in_the_zone_of_its_room(chat):
    await chat.ann.say("/timezone Tokyo")
    ann = chat.ann.dm
    assert "Times are in Asia/Tokyo" in await ann.say("The sale starts on Monday at 9am!")
    await ann.say("tomorrow 8am")
    assert "Sun 20 Dec 2026 08:00 Asia/Tokyo" in await ann.press("Club")
    assert await chat.posted(days=1) == ["The sale starts on Monday at 9am!"]


@only_on(Telegram)
async def test_an_album_sent_in_private_is_one_post(chat):
    ann, account = await in_own_chat(chat.ann), chat.ann.account
    photos = [chat.fake.file("photo", data) for data in (b"one", b"two")]
    account.dm.album(account, photos, "Our trip")
    chat.stage.locale.note_input("Our trip")
    await chat.adapter.catch_up()
    assert "When should I post it?" in chat.notice_to(ann)
    await ann.say("in 1 hour")
    await ann.press("Club")
    assert [each.files for each in await chat.wait(hours=2)] == [[b"one"], [b"two"]]


@where_words_are_heard
async def test_a_time_and_a_text_are_offered_as_a_schedule(chat):
    ann = chat.ann.dm if chat.has_people else chat.ann
    assert "I post messages later" in await ann.say("Hi!")
    assert "Sun 20 Dec 2026 09:00" in await ann.say("tomorrow 9am dentist")
    assert ann.last.buttons == ["Schedule it"]
    assert "Scheduled #1" in await ann.press("Schedule it")
    assert "│ dentist" in ann.last
    await ann.say("gym on monday at 6pm")
    assert "Scheduled #2" in await ann.say("yes")


@where_messages_are_sent
async def test_a_reply_with_its_own_text_says_what_became_of_the_original(chat):
    ann = chat.ann
    await reply(ann, "Doors open at eight", "/schedule 2pm | Remember")
    assert "took the place of the one that you replied to" in ann.last
    if ann.last.buttons:
        await ann.press("Post both")
        assert await chat.posted(hours=3) == ["Remember\n\nDoors open at eight"]
