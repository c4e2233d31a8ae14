"""A copy of a message is faithful, or says what it lost."""

import json
from copy import deepcopy

import pytest

from bot.adapters.discord.gateway import Client
from bot.adapters.discord.incoming import copy_message
from tests.shared import shared_file

LINK = {"type": 2, "style": 5, "label": "Form", "url": "https://example.org/form"}
FILE = {"id": "1", "filename": "a.png", "size": 3, "url": "https://cdn.example/a.png"}
POLL = {
    "question": {"text": "Lunch?"},
    "answers": [{"answer_id": 1, "poll_media": {"text": "Yes"}}],
    "expiry": "2026-12-20T00:00:00+00:00",
}
BASE = {
    "content": "Hi",
    "timestamp": "2026-12-19T00:00:00+00:00",
    "attachments": [FILE],
    "components": [{"type": 1, "components": [LINK]}],
    "poll": POLL,
}
SOMETHING = {"id": "1"}

# For each schema of Discord's specification: where it stands in BASE, the fields that are kept and
# those whose loss is named (each with a sample), and the fields that do not show in a copy.
FIELDS = {
    "MessageResponse": (
        (),
        {
            "content": "Other",
            "attachments": [],
            "embeds": [{"title": "News"}],
            "components": [],
            "flags": 1 << 12,
            "poll": None,
            "sticker_items": [{"id": "7", "name": "wave"}],
            "stickers": [{"id": "7", "name": "wave"}],
            "message_snapshots": [{"message": {"content": "Forwarded"}}],
            "timestamp": "2026-12-18T00:00:00+00:00",  # A poll's duration is counted from it.
        },
        {
            "type": 19,  # a reply, which message_reference and referenced_message describe
            "tts": True,
            **dict.fromkeys(("thread", "call", "activity", "shared_client_theme"), SOMETHING),
            **dict.fromkeys(("purchase_notification", "role_subscription_data"), SOMETHING),
        },
        # Who sent it, where and when; what others did with it; and what its text says already.
        "id channel_id author application application_id webhook_id nonce position lobby_member "
        "interaction interaction_metadata edited_timestamp pinned reactions message_reference "
        "referenced_message mentions mention_roles mention_channels mention_everyone resolved",
    ),
    "MessageAttachmentResponse": (
        ("attachments", 0),
        {"filename": "b.png", "size": 4, "content_type": "image/png", "flags": 1 << 3},
        {"description": "A cat"},
        # Where the bytes are fetched, what Discord works out from them, and where they came from.
        "id url proxy_url width height duration_secs waveform placeholder placeholder_version "
        "title ephemeral application clip_created_at clip_participants",
    ),
    "ButtonComponentResponse": (
        ("components", 0, "components", 0),
        {"label": "Other", "url": "https://example.org/other", "emoji": {"name": "🌱"}},
        {"disabled": True},
        # Only a button without an address has a custom_id or a sku_id, and it is named as lost.
        "type id style custom_id sku_id",
    ),
    "PollResponse": (
        ("poll",),
        {
            "question": {"text": "Dinner?"},
            "answers": [],
            "allow_multiselect": True,
            "expiry": "2026-12-22T00:00:00+00:00",
        },
        {},
        "layout_type results",  # There is only one layout, and a copy starts without votes.
    ),
    "PollAnswerResponse": (("poll", "answers", 0), {"poll_media": {"text": "No"}}, {}, "answer_id"),
    "PollMediaResponse": (
        ("poll", "answers", 0, "poll_media"),
        {"text": "No", "emoji": {"name": "🍕"}},
        {"emoji": {"id": "9", "name": "pizza"}},
        "",
    ),
}


def copy_with(path, field, value):
    holder = message = deepcopy(BASE)
    for step in path:
        holder = holder[step]
    holder[field] = value
    return copy_message(None, message, 100)


@pytest.mark.parametrize("schema", FIELDS)
def test_every_field_in_the_specification_is_accounted_for(schema):
    schemas = json.loads(shared_file("specs/discord/openapi.json").read_text())["components"]
    _path, kept, lost, irrelevant = FIELDS[schema]
    assert {*kept, *lost, *irrelevant.split()} == set(schemas["schemas"][schema]["properties"])


@pytest.mark.parametrize("schema", FIELDS)
def test_a_kept_field_changes_the_copy_and_a_lost_one_is_named(schema):
    path, kept, lost, _irrelevant = FIELDS[schema]
    plain = copy_message(None, BASE, 100)
    assert plain.extras.losses == ()
    for field, value in kept.items():
        copy = copy_with(path, field, value)
        assert (copy != plain, copy.extras.losses) == (True, ()), field
    for field, value in lost.items():
        assert copy_with(path, field, value).extras.losses, field


async def schedule_copy(live, message):
    form = await live.mod.menu(message)
    answer = await live.mod.submit(form, when="in 1 minute")
    await live.run_for(minutes=1)
    return answer.text, live.general.messages[-1]


async def test_a_copy_keeps_its_spoiler_links_and_flags_and_names_what_it_lost(live):
    press = {"type": 2, "style": 1, "label": "Join", "custom_id": "other-bot"}
    menu = {"type": 3, "custom_id": "roles", "options": []}
    rows = [[LINK, press, LINK | {"label": "Map"}], [menu], [LINK | {"label": "Rules"}]]
    original = live.member.write(
        live.general,
        "See https://example.org",
        components=[{"type": 1, "components": each} for each in rows],
        flags=1 << 2 | 1 << 12,
    )
    original.more["attachments"] = [live.fake.upload("end.png", b"plot") | {"flags": 1 << 3}]
    confirmation, copy = await schedule_copy(live, original)
    assert "I left out the button “Join”" in confirmation
    assert "I left out menus" in confirmation
    assert (copy.files, copy.flags) == ([("SPOILER_end.png", b"plot")], original.flags)
    assert copy.body["attachments"][0]["is_spoiler"]
    labels = [[each["label"] for each in row["components"]] for row in copy.body["components"]]
    assert labels == [["Form", "Map"], ["Rules"]]


async def test_a_copied_layout_takes_its_pictures_along(live):
    upload = live.fake.upload("map.png", b"a map")
    media = {"id": "5", "url": upload["url"], "attachment_id": upload["id"], "width": 1}
    section = {
        "type": 9,
        "components": [{"type": 10, "id": 3, "content": "Sign up"}],
        "accessory": {"type": 2, "style": 1, "label": "Join", "custom_id": "other-bot"},
    }
    inside = [section, {"type": 12, "items": [{"media": media, "description": None}]}]
    layout = [{"type": 17, "id": 1, "components": inside}]
    original = live.member.write(live.general, components=layout, flags=1 << 15)
    confirmation, copy = await schedule_copy(live, original)
    assert "I left out the button “Join”" in confirmation
    [(name, data)] = copy.files
    gallery = {"type": 12, "items": [{"media": {"url": f"attachment://{name}"}}]}
    assert data == b"a map"
    assert copy.body["components"] == [
        {"type": 17, "components": [{"type": 10, "content": "Sign up"}, gallery]}
    ]


async def test_remind_me_links_the_message_privately(live):
    original = live.mod.write(live.general, "Tickets on Friday")
    form = await live.member.menu(original, "Remind me")
    assert "room" not in form.fields
    await live.member.submit(form, when="in 1 minute")
    await live.run_for(minutes=2)
    link = f"https://discord.com/channels/{live.server.id}/{live.general.id}/{original.id}"
    assert live.member.dm.texts == [f"> Tickets on Friday\n{link}"]


async def test_an_emoji_from_another_server_is_warned_of(live):
    live.server.emoji["ours"] = "11"
    original = live.member.write(live.general, "<:ours:11> <a:theirs:22>")
    confirmation, _copy = await schedule_copy(live, original)
    assert "may show only as their names: :theirs:." in confirmation


async def test_a_picture_of_unknown_size_is_not_downloaded_whole(club):
    upload = club.fake.upload("film.mp4", bytes(500))
    gallery = {"type": 12, "items": [{"media": {"url": upload["url"], "attachment_id": "1"}}]}
    [file] = copy_message(Client(club.adapter.gateway), {"components": [gallery]}, 100).attachments
    assert len(await file.read()) == 101
