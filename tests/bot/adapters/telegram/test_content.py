"""A post is the author's message and nothing else."""

from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bot.adapters.telegram.entities import read_text, write_entities
from scheduler.content import Attachment, Button, Content, Options, Poll
from scheduler.errors import Refusal
from scheduler.text import Span, Text
from tests.fakes.telegram import poll

LINK = Button("Tickets", url="https://example.org/tickets")


def upload(kind="photo", name="a.png", data=b"bytes"):
    return Attachment.of(kind, name, "image/png", data)


async def test_text_and_formatting_arrive_unchanged(scene):
    body = "🎉 Big news\n\na_b - <x> * 👩‍👩‍👧 site, Bob, later 🦄\nx = 1\nfolded"
    styles = [
        ("bold", "Big news"),
        ("italic", "news"),
        ("text_link", "site", {"url": "https://example.org/a_b"}),
        ("text_mention", "Bob", {"user": scene.bob.json()}),
        ("date_time", "later", {"unix_time": 1798000000, "date_time_format": "r"}),
        ("custom_emoji", "🦄", {"custom_emoji_id": "55"}),
        ("pre", "x = 1", {"language": "python"}),
        ("expandable_blockquote", "folded"),
    ]
    await scene.say(f"/schedule@postdate_bot in 1h {body}", styles=styles)
    [post] = await scene.posted()
    assert post.text == body
    assert post.styles == [each[:2] for each in styles]
    assert post.entities[2]["url"] == "https://example.org/a_b"
    assert post.entities[4]["date_time_format"] == "r"


@given(st.text("a é🎉", min_size=1, max_size=8), st.data())
def test_a_span_keeps_its_place_through_utf_16(plain, data):
    start = data.draw(st.integers(0, len(plain) - 1))
    text = Text(plain, (Span("bold", start, data.draw(st.integers(start + 1, len(plain)))),))
    assert read_text(plain, write_entities(text)) == text


async def test_every_kind_of_file_is_posted_after_the_original_is_deleted(scene):
    kinds = ["photo", "video", "animation", "audio", "voice", "video_note", "sticker", "document"]
    files = [scene.telegram.file(kind, kind.encode()) for kind in kinds]
    for file in files:
        original = scene.club.say(scene.bob, file=file)
        await scene.say("/schedule in 1h", reply_to=original)
        scene.club.delete(original)
    assert [each.file for each in await scene.posted(minutes=65)] == files


async def test_a_file_whose_id_has_died_is_uploaded(scene):
    photo = scene.telegram.file("photo", b"pixels")
    await scene.say("/schedule in 1h Look", file=photo, extra={"has_media_spoiler": True})
    scene.telegram.files.clear()
    [post] = await scene.posted()
    assert (post.text, post.file.kind, post.file.data) == ("Look", "photo", b"pixels")
    assert post.params["has_spoiler"]


async def test_a_picture_that_telegram_cannot_read_goes_as_a_file(scene):
    await scene.schedule(Content(attachments=(upload(), upload(name="logo.svg"))))
    assert [each.file.kind for each in await scene.posted()] == ["document"] * 2


async def test_a_failed_download_stores_nothing(scene):
    scene.telegram.fail(502, "getFile", times=None)
    answer = await scene.ask("/schedule in 1h Look", file=scene.telegram.file("photo"))
    assert "did not let me download photo.jpg" in answer
    assert await scene.posted() == []


@pytest.mark.parametrize("how", ["caption", "reply"])
async def test_a_whole_album_is_scheduled(scene, how):
    files = [scene.telegram.file(kind, kind.encode()) for kind in ("photo", "video", "photo")]
    items = scene.club.album(
        scene.ann, files, "/schedule in 1h Trip" if how == "caption" else "Trip"
    )
    await scene.adapter.catch_up()
    if how == "reply":
        await scene.restart()
        await scene.say("/schedule in 1h", reply_to=items[1])
    assert len(scene.club.posts) == 1
    posts = await scene.posted()
    assert [(each.file, each.text) for each in posts] == list(
        zip(files, ["Trip", "", ""], strict=True)
    )
    assert len(scene.telegram.called("sendMediaGroup")) == 1


async def test_an_album_that_privacy_mode_hid_is_owned_up_to(scene):
    quiet = scene.group("Quiet", bot="member")
    items = quiet.album(scene.ann, [scene.telegram.file("photo") for _ in range(2)])
    assert "only one item" in await scene.ask("/schedule in 1h", quiet, reply_to=items[0])


async def test_a_quiz_is_scheduled_with_its_answer(scene):
    quiz = poll("2 + 2?", "3", "4", type="quiz", correct_option_ids=[1], is_anonymous=False)
    await scene.say("/schedule in 1h", reply_to=scene.club.say(scene.ann, poll=quiz))
    [post] = await scene.posted()
    assert post.poll == quiz


async def test_a_message_that_cannot_be_copied_is_named_as_the_cause(scene):
    place = scene.club.say(scene.bob, extra={"location": {"latitude": 1, "longitude": 2}})
    assert "not that kind of message" in await scene.ask("/schedule in 1h", reply_to=place)


async def test_long_posts_are_cut_to_fit_and_lose_nothing(scene):
    long = Text.join("\n\n", [Text("🎉" * 1500).styled("bold")] * 3)
    many = Text.join(" ", [Text("x").styled("italic")] * 150)
    files = (*[upload()] * 11, upload("document"))
    result = await scene.schedule(
        Content(long + "\n\n" + many, files), options=Options(buttons=(LINK,))
    )
    posts = await scene.posted()
    assert [each.file.kind for each in posts[:12]] == ["photo"] * 11 + ["document"]
    styles = [style for each in posts for style in each.styles]
    assert styles == [("bold", "🎉" * 1500)] * 3 + [("italic", "x")] * 150
    assert [each for each in posts if each.buttons] == posts[-1:]
    assert f"On Telegram it takes {len(posts) - 9} messages." in result.notes
    assert scene.telegram.throttled == 0


async def test_an_albums_buttons_go_on_a_message_after_it(scene):
    await scene.schedule(Content(Text("Trip"), (upload(),) * 2), options=Options(buttons=(LINK,)))
    *album, last = await scene.posted()
    assert len(album) == 2
    assert (last.text, last.buttons) == ("Trip", {"Tickets": LINK.url})


async def test_another_platforms_post_is_shown_as_nearly_as_it_can_be(scene):
    embed = {"title": "Game night", "fields": [{"name": "Seats", "value": "*5*"}], "footer": 1}
    sticker = Attachment("sticker", "wave", native_id="discord:9")
    await scene.schedule(Content(Text.written_in("discord", "**Hi** a_b"), (sticker,), (embed,)))
    [post] = await scene.posted()
    assert post.text == "Hi a_b\n\nGame night\nSeats: 5\n\n[wave]"
    assert post.styles == [
        ("bold", "Hi"),
        ("bold", "Game night"),
        ("bold", "Seats"),
        ("italic", "5"),
    ]


async def test_a_series_is_silent_and_keeps_only_its_latest_post_pinned(scene):
    options = Options(silent=True, pin=True, link_preview=False)
    await scene.schedule(when="every hour", options=options)
    first, second = await scene.posted(minutes=122)
    assert scene.club.pinned == [second]
    assert first.params["disable_notification"]
    assert first.params["link_preview_options"] == {"is_disabled": True}
    assert (await scene.delivery()).link.endswith(f"/{second.id}")


async def test_all_parts_of_a_post_are_deleted_after_their_time(scene):
    options = Options(delete_after=timedelta(hours=47))
    await scene.schedule(Content(Text("x" * 2000), (upload(),)), options=options)
    assert len(await scene.posted(hours=47)) == 2
    await scene.posted(hours=2)
    assert scene.club.messages == []


async def test_what_would_fail_when_due_is_refused_now(scene):
    telegram = scene.telegram
    plain, mute = scene.group("Plain", bot="member"), telegram.channel("Mute")
    plain.barred.add("can_send_polls")
    mute.rights.discard("post_messages")
    lunch = Content(poll=Poll("Lunch?", ("Yes", "No")))
    cases = {
        "I may not pin in Plain": {"chat": plain, "options": Options(pin=True)},
        "I may not send polls in Plain": {"chat": plain, "content": lunch},
        "I may not post in Mute": {"chat": mute},
        "48 hours\\.": {"options": Options(delete_after=timedelta(days=2))},
        "further apart": {"when": "every monday 9am", "options": Options(delete_previous=True)},
        "1 to 12 answers": {"content": Content(poll=Poll("Which?", tuple("abcdefghijklm")))},
        "is empty": {"content": Content(attachments=(upload(data=b""),))},
        "no button": {"options": Options(buttons=(Button("Here", url="http://localhost"),))},
        "has no topics": {"thread": "7"},
        "by its number": {"thread": "news"},
    }
    for cause, draft in cases.items():
        with pytest.raises(Refusal, match=cause):
            await scene.schedule(**draft)
    scene.club.remove_bot(scene.ann)
    with pytest.raises(Refusal, match="I am not in Club"):
        await scene.schedule()


async def test_a_forwarded_location_is_refused_without_remarks_on_a_copy(scene):
    origin = {"type": "hidden_user", "sender_user_name": "Eve", "date": 1}
    extra = {"forward_origin": origin, "location": {"latitude": 1.0, "longitude": 2.0}}
    answer = await scene.ask("", scene.ann.dm, extra=extra)
    assert answer.endswith("but not that kind of message.")
