"""Every field of a message and a poll is kept, named as lost, or known to be irrelevant."""

import json

import pytest

from tests.fakes.telegram import poll
from tests.fakes.telegram.chats import FILE_KINDS
from tests.fakes.telegram.rules import SPEC
from tests.shared import shared_file

USER = {"id": 7, "is_bot": False, "first_name": "Eve"}
CHAT = {"id": -7, "type": "channel", "title": "Elsewhere"}
ORIGIN = {"type": "user", "date": 1, "sender_user": USER}
FILE = {"file_id": "x", "file_unique_id": "x", "width": 1, "height": 1}
PLACE = {"latitude": 1, "longitude": 2}
BOLD = [{"type": "bold", "offset": 0, "length": 1}]
EMOJI = [{"type": "custom_emoji", "offset": 0, "length": 1, "custom_emoji_id": "5"}]
LINK = {"text": "Map", "url": "https://example.org/map"}
GIVEAWAY = {"winners_selection_date": 1, "winner_count": 1}
PRICE = {"start_parameter": "", "currency": "EUR", "total_amount": 1}

# A sample of each, which the copy must have too. The kinds of file are in test_content.py.
KEPT = {
    "text": {"text": "Hi"},
    "entities": {"text": "Hi", "entities": BOLD},
    "link_preview_options": {
        "text": "Hi",
        "link_preview_options": {
            "url": "https://example.org/a:b",
            "prefer_large_media": True,
            "show_above_text": True,
        },
    },
    "reply_markup": {
        "text": "Hi",
        "reply_markup": {"inline_keyboard": [[LINK, LINK | {"style": "danger"}], [LINK]]},
    },
    "caption": {"caption": "Hi"},
    "caption_entities": {"caption": "Hi", "caption_entities": BOLD},
    "show_caption_above_media": {"caption": "Hi", "show_caption_above_media": True},
    "has_media_spoiler": {"caption": "Hi", "has_media_spoiler": True},
}
KEPT_IN_POLL = {
    "question": "Which?",
    "is_anonymous": False,
    "type": "quiz",
    "allows_multiple_answers": True,
    "allows_revoting": True,
    "correct_option_ids": [0, 1],
    "explanation": "Both",
    "description": "Think",
    "open_period": 60,
}
KEPT_IN_CHANNEL_POLL = {"members_only": True, "country_codes": ["DE"]}

# A sample of each, and words of the sentence that names its loss.
OTHER_KINDS = {
    "checklist": {"title": "To do", "tasks": []},
    "contact": {"phone_number": "1", "first_name": "Eve"},
    "dice": {"emoji": "🎲", "value": 1},
    "game": {"title": "Game", "description": "Fun", "photo": [FILE]},
    "giveaway": {"chats": [CHAT]} | GIVEAWAY,
    "giveaway_winners": {"chat": CHAT, "giveaway_message_id": 1, "winners": []} | GIVEAWAY,
    "invoice": {"title": "Bill", "description": "Due"} | PRICE,
    "location": PLACE,
    "rich_message": {"blocks": []},
    "story": {"chat": CHAT, "id": 1},
    "venue": {"location": PLACE, "title": "Hall", "address": "Here"},
}
LOST = {
    "paid_media": ({"star_count": 1, "paid_media": []}, "paid photos"),
    "live_photo": (FILE | {"duration": 1}, "still picture"),
    "effect_id": ("5", "effect"),
    "forward_origin": (ORIGIN, "forwarded from"),
    "quote": ({"text": "Hi", "position": 0}, "message that it quotes"),
    "reply_to_story": ({"chat": CHAT, "id": 1}, "message that it quotes"),
    "external_reply": ({"origin": ORIGIN}, "from another chat"),
}
LOST_IN_POLL = {
    "question_entities": (EMOJI, "formatting"),
    "explanation_entities": (BOLD, "formatting"),
    "description_entities": (BOLD, "formatting"),
    "explanation_media": ({"location": PLACE}, "attached to the poll"),
    "media": ({"location": PLACE}, "attached to the poll"),
}
LOST_IN_OPTION = {
    "text_entities": (EMOJI, "formatting"),
    "media": ({"location": PLACE}, "attached to the poll"),
}
LOST_IN_VIDEO = {"cover": ([FILE], "cover"), "start_timestamp": (5, "starting point")}
LOST_IN_BUTTON = {
    "callback_data": "x",
    "web_app": {"url": "https://example.org"},
    "login_url": {"url": "https://example.org"},
    "switch_inline_query": "x",
    "switch_inline_query_current_chat": "x",
    "switch_inline_query_chosen_chat": {},
    "copy_text": {"text": "x"},
    "callback_game": {},
    "pay": True,
}

IRRELEVANT = {
    "where and when it was sent": """message_id message_thread_id direct_messages_topic date chat
        is_topic_message is_automatic_forward edit_date business_connection_id guest_query_id
        has_protected_content reply_to_message reply_to_checklist_task_id
        reply_to_poll_option_id""",
    "who sent it, and on what terms": """from sender_chat sender_boost_count sender_business_bot
        sender_tag via_bot guest_bot_caller_user guest_bot_caller_chat author_signature
        is_from_offline is_paid_post paid_star_count suggested_post_info""",
    "a service message, which has no content": """new_chat_members left_chat_member chat_owner_left
        chat_owner_changed new_chat_title new_chat_photo delete_chat_photo group_chat_created
        supergroup_chat_created channel_chat_created message_auto_delete_timer_changed
        migrate_to_chat_id migrate_from_chat_id pinned_message successful_payment refunded_payment
        users_shared chat_shared gift unique_gift gift_upgrade_sent connected_website
        write_access_allowed passport_data proximity_alert_triggered boost_added
        chat_background_set checklist_tasks_done checklist_tasks_added
        direct_message_price_changed forum_topic_created forum_topic_edited forum_topic_closed
        forum_topic_reopened general_forum_topic_hidden general_forum_topic_unhidden
        giveaway_created giveaway_completed managed_bot_created paid_message_price_changed
        poll_option_added poll_option_deleted suggested_post_approved
        suggested_post_approval_failed suggested_post_declined suggested_post_paid
        suggested_post_refunded video_chat_scheduled video_chat_started video_chat_ended
        video_chat_participants_invited web_app_data""",
}
# The original's votes and history. A copy starts afresh.
IRRELEVANT_IN_POLL = "id total_voter_count is_closed"
IRRELEVANT_IN_OPTION = "persistent_id voter_count added_by_user added_by_chat addition_date"
# These belong to the file, and come with its id.
WITH_THE_FILE = """file_id file_unique_id width height duration thumbnail qualities file_name
    mime_type file_size"""


def test_no_field_of_the_specification_is_unaccounted_for():
    types = json.loads(shared_file(SPEC).read_text())["types"]
    irrelevant = " ".join(IRRELEVANT.values()).split()
    accounted = {
        "Message": [*KEPT, *FILE_KINDS, "poll", "media_group_id", *OTHER_KINDS, *LOST, *irrelevant],
        "Poll": [
            *(*KEPT_IN_POLL, *KEPT_IN_CHANNEL_POLL, "options", "close_date"),
            *(*LOST_IN_POLL, *IRRELEVANT_IN_POLL.split()),
        ],
        "PollOption": ["text", *LOST_IN_OPTION, *IRRELEVANT_IN_OPTION.split()],
        "Video": [*LOST_IN_VIDEO, *WITH_THE_FILE.split()],
        "InlineKeyboardButton": ["text", "url", "style", "icon_custom_emoji_id", *LOST_IN_BUTTON],
        "LinkPreviewOptions": [
            *KEPT["link_preview_options"]["link_preview_options"],
            *("is_disabled", "prefer_small_media"),
        ],
    }
    for name, fields in accounted.items():
        assert sorted(fields) == sorted(each["name"] for each in types[name]["fields"]), name


async def copy(scene, chat=None, **fields):
    """Returns the confirmation."""
    scene.clock.advance(seconds=4)
    original = scene.club.append(scene.bob, **fields)
    return await scene.ask("/schedule in 1h", chat, reply_to=original)


async def test_what_is_kept_comes_out_as_it_went_in(scene):
    for sample in KEPT.values():
        file = scene.telegram.file("photo") if "caption" in sample else None
        assert "Scheduled" in await copy(scene, file=file, extra=sample)
    for sample, post in zip(KEPT.values(), await scene.posted(minutes=65), strict=True):
        assert post.json().items() >= sample.items()


async def test_a_poll_keeps_its_settings(scene):
    await copy(scene, poll=poll("Which?", "A", "B") | KEPT_IN_POLL)
    closes_at = int(scene.clock.now().timestamp()) + 4 + 90
    await copy(scene, poll=poll("Soon?", "A", close_date=closes_at, allows_revoting=False))
    first, second = await scene.posted()
    assert first.poll == poll("Which?", "A", "B") | KEPT_IN_POLL
    assert (second.poll["open_period"], second.poll["allows_revoting"]) == (90, False)


async def test_only_a_channel_limits_who_votes(scene):
    limited = poll("Which?", "A", "B", **KEPT_IN_CHANNEL_POLL)
    news = scene.telegram.channel("News", admins=[scene.ann])
    await scene.say("/schedule in 1h", news, news, reply_to=news.append(news, poll=limited))
    assert "Only a channel" in await copy(scene, poll=limited)
    [in_group] = await scene.posted()
    assert news.last.poll == limited
    assert in_group.poll == poll("Which?", "A", "B")


async def test_each_loss_is_named_and_a_plain_copy_names_none(scene):
    plain = await copy(scene, text="Hi") + await copy(scene, poll=poll("Which?", "A"))
    cases = [({"text": "Hi", "extra": {name: v}}, words) for name, (v, words) in LOST.items()]
    cases += [({"extra": {name: v}}, "not that kind") for name, v in OTHER_KINDS.items()]
    for name, (value, words) in LOST_IN_POLL.items():
        texts = {"explanation": "So", "description": "Hm", name: value}
        cases.append(({"poll": poll("Which?", "A", **texts)}, words))
    for name, (value, words) in LOST_IN_OPTION.items():
        cases.append(({"poll": poll("Which?", "A")}, words))
        cases[-1][0]["poll"]["options"][0][name] = value
    for name, (value, words) in LOST_IN_VIDEO.items():
        cases.append(({"file": scene.telegram.file("video", extra={name: value})}, words))
    cases.append(({"poll": poll("Which?", "A", type="quiz")}, "right answer"))
    for fields, words in cases:
        assert words not in plain
        assert words in await copy(scene, **fields), fields


async def test_buttons_that_are_no_links_are_named(scene):
    keys = [{"text": name, name: value} for name, value in LOST_IN_BUTTON.items()]
    keys += [{"text": "app", "url": "tg://settings"}, LINK | {"icon_custom_emoji_id": "5"}]
    confirmation = await copy(scene, text="Hi", markup={"inline_keyboard": [[k] for k in keys]})
    for name in (*LOST_IN_BUTTON, "app"):
        assert f"left out the button “{name}”" in confirmation
    assert "lose their icons" in confirmation
    assert [each.rows for each in await scene.posted()] == [[["Map"]]]


async def test_buttons_and_losses_outlast_a_question_and_a_restart(scene):
    fields = {"markup": {"inline_keyboard": [[LINK]]}, "extra": {"effect_id": "5"}}
    await scene.say("/schedule", reply_to=scene.club.append(scene.bob, text="Hi", **fields))
    await scene.restart()
    assert "effect" in await scene.ask("in 1h")
    assert [each.rows for each in await scene.posted()] == [[["Map"]]]


async def test_a_template_says_that_it_keeps_no_buttons(scene):
    original = scene.club.append(scene.bob, text="Hi", markup={"inline_keyboard": [[LINK]]})
    assert "keeps no buttons" in await scene.ask("/template save hi", reply_to=original)


@pytest.mark.parametrize("how", ["typed", "reply", "typed over a reply"])
async def test_a_dismissed_link_preview_stays_away(scene, how):
    dismissed = {"link_preview_options": {"is_disabled": True}}
    if how == "reply":
        await copy(scene, text="https://example.org", extra=dismissed)
    else:
        original = scene.club.append(scene.bob, text="Hi") if "reply" in how else None
        await scene.say("/schedule in 1h https://example.org", extra=dismissed, reply_to=original)
    [post] = await scene.posted()
    assert post.extra == dismissed


@pytest.mark.parametrize(
    ("kind", "captions", "command_on"),
    [
        ("photo", ["One {n}", "", "Three"], None),
        ("photo", ["One", "Two", ""], 1),
        ("photo", ["", "Two", "Three"], 0),
        ("document", ["", "", "Under all"], None),
    ],
)
async def test_each_of_an_albums_items_keeps_its_caption(scene, kind, captions, command_on):
    files = [scene.telegram.file(kind, bytes([number])) for number in range(3)]
    typed = [f"/schedule in 1h {c}" if at == command_on else c for at, c in enumerate(captions)]
    items = scene.club.album(scene.ann, files, *typed)
    await scene.adapter.catch_up()
    if command_on is None:
        await scene.say("/schedule in 1h", reply_to=items[0])
    assert [each.text for each in await scene.posted()] == [c.format(n=1) for c in captions]


async def test_captions_are_joined_and_not_shifted_when_an_item_is_removed(scene):
    files = [scene.telegram.file("photo", bytes([number])) for number in range(3)]
    scene.club.album(scene.ann, files, "/schedule in 1h One", "Two")
    await scene.say("/edit 1 files remove 1")
    assert [each.text for each in await scene.posted()] == ["One\n\nTwo", ""]


async def test_braces_in_code_are_no_variables(scene):
    styles = [("code", "{total}"), ("pre", "f'{{date}} {time}'")]
    await scene.say("/schedule every hour {n}: {total} f'{{date}} {time}' {n}", styles=styles)
    [post] = await scene.posted()
    assert post.text == "1: {total} f'{{date}} {time}' 1"


async def test_custom_emoji_are_warned_of_only_in_a_channel(scene):
    styles = [("custom_emoji", "🦄", {"custom_emoji_id": "55"})]
    news = scene.telegram.channel("News", admins=[scene.ann])
    await scene.say("/schedule in 1h 🦄", news, news, styles=styles)
    assert "custom emoji" in scene.ann.dm.last.text
    assert "custom emoji" not in await scene.ask("/schedule in 1h 🦄", styles=styles)


async def test_a_location_that_is_sent_privately_is_answered(scene):
    assert "not that kind" in await scene.ask("", scene.ann.dm, extra={"location": PLACE})
    assert await scene.ask("", extra={"location": PLACE}) == ""


async def test_a_reply_to_another_chat_says_why_there_is_nothing_to_post(scene):
    extra = {"external_reply": {"origin": ORIGIN}}
    assert "forward it to me" in await scene.ask("/schedule in 1h", extra=extra)


async def test_an_import_cannot_bring_losses_of_its_own(scene):
    await scene.say("/schedule in 1h Hello")
    await scene.say("/export json")
    export = json.loads(scene.club.last.file.data)
    export["schedules"][0]["content"]["extras"] = {"losses": [5]}
    file = scene.telegram.file("document", json.dumps(export).encode(), "export.json")
    assert "cannot be stored" in await scene.ask("/import", file=file)
