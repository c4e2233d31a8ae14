"""What a post looks like on the phone."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bot.adapters.whatsapp import messages
from scheduler.content import Attachment, Button, Content, Options, Poll, Post
from scheduler.text import Text
from tests.fakes.whatsapp import spec

PHOTO = Attachment.of("photo", "fern.png", "image/png", b"png")
VOICE = Attachment.of("voice", "note.ogg", "audio/ogg; codecs=opus", b"ogg")
SHEET = Attachment.of("document", "plan.csv", "text/csv", b"a,b")


@pytest.mark.parametrize(
    ("text", "files", "expected"),
    [
        ("Look", (PHOTO,), [("image", "Look", b"png")]),
        ("x" * 1025, (PHOTO,), [("image", "", b"png"), ("text", "x" * 1025, None)]),
        ("Hear", (VOICE,), [("audio", "", b"ogg"), ("text", "Hear", None)]),
        ("Both", (PHOTO, SHEET), [("image", "", b"png"), ("document", "Both", b"a,b")]),
    ],
    ids=["caption", "too long for one", "audio has none", "two files"],
)
async def test_files_and_their_captions(bot, ada, text, files, expected):
    await bot.schedule(ada, "in 1 hour", content=Content(Text(text), files))
    await bot.run_for(hours=1)
    assert [(each.kind, each.text, each.file) for each in ada.seen] == expected


async def test_what_whatsapp_lacks_is_shown_as_text(bot, ada):
    text = Text("Vote").styled("bold") + " now"
    content = Content(text, embeds=({"title": "Rules"},), poll=Poll("Tea?", ("Yes", "No")))
    options = Options(buttons=(Button("More", url="https://example.org"),), link_preview=False)
    await bot.schedule(ada, "in 1 hour", content=content, options=options)
    await bot.run_for(hours=1)
    (seen,) = ada.seen
    assert seen.text.startswith("*Vote* now\n\n")
    assert seen.text.endswith("\n\nMore: https://example.org")
    assert all(word in seen.text for word in ("Rules", "Tea?", "Yes", "No"))
    assert seen.body["text"]["preview_url"] is False


def test_a_file_from_a_linked_room_that_cannot_go_is_named():
    post = Post(Content(attachments=(Attachment.of("animation", "cat.gif", "image/gif", b"g"),)))
    (part,) = messages.split(post, interactive=True)
    assert part.content == Content(Text("(cat.gif cannot be shown on WhatsApp)"))


@pytest.mark.parametrize(
    ("labels", "form"),
    [("abc", "button"), ("abcd", "list"), ("aa", "list"), (["a label of over twenty"], "list")],
)
async def test_up_to_three_short_buttons_are_reply_buttons(labels, form):
    buttons = tuple(Button(label, f"/show {n}") for n, label in enumerate(labels))
    (part,) = messages.split(Post(Content(Text("Pick")), buttons=buttons), interactive=True)
    assert (await messages.build_message(part, None))["interactive"]["type"] == form


@settings(max_examples=25)
@given(
    st.text("a 😀\n", min_size=1, max_size=8),
    st.sampled_from([1, 200, 1100]),
    st.lists(st.text("a😀", min_size=1, max_size=90), max_size=12),
    st.booleans(),
)
async def test_every_part_fits_and_nothing_is_lost(unit, times, labels, interactive):
    buttons = tuple(Button(label, f"/show {n}") for n, label in enumerate(labels))
    post = Post(Content(Text("x" + unit * times)), buttons=buttons)
    parts = messages.split(post, interactive=interactive)
    envelope = {"messaging_product": "whatsapp", "recipient_type": "individual", "to": "+1"}
    bodies = [envelope | await messages.build_message(each, None) for each in parts]
    assert not [flaw for each in bodies for flaw in spec.flaws(each)]
    shown = "".join("".join(each.content.text.plain.split()) for each in parts)
    assert shown.startswith("".join(post.content.text.plain.split()))
    assert all(each.command in str(bodies) for each in buttons)
