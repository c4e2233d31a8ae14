"""Posts reach each kind of target, with no gateway connection."""

from datetime import timedelta

import pytest

from bot.adapters.discord.messages import MIB, markup, split
from scheduler.content import Attachment, Button, Content, Options, Poll, Post
from scheduler.rooms import Room
from scheduler.text import Text
from tests.bot.adapters.discord.club import typed

SILENT, NO_PREVIEWS = 1 << 12, 1 << 2


def files(count):
    return tuple(Attachment.of("photo", f"{n}.png", "image/png", b"%d" % n) for n in range(count))


async def test_markdown_arrives_as_typed_and_the_history_links_to_it(club):
    await club.create("# Hi\n**all** of_you ||{weekday}||")
    await club.run_for(minutes=1)
    [message] = club.general.messages
    assert message.text == "# Hi\n**all** of_you ||Saturday||"
    assert (await club.delivery()).link == (
        f"https://discord.com/channels/{club.server.id}/{club.general.id}/{message.id}"
    )
    assert club.fake.gateway.attempts == 0


async def test_an_archived_thread_and_a_private_chat_take_posts(club):
    thread = club.general.add_thread("Old news")
    thread.archived = True
    await club.create("Wake up", thread)
    await club.create("Call home", club.member.dm, by=club.member)
    await club.run_for(minutes=2)
    assert (thread.texts, club.member.dm.texts) == (["Wake up"], ["Call home"])


async def test_a_forum_post_takes_its_title_tag_and_later_parts(club):
    forum = club.server.add_channel("ideas", "forum")
    forum.tags["Weekly"] = tag = club.fake.snowflake()
    await club.create(typed("Look", attachments=files(11)), f"{forum.room}/{tag}", title="Week {n}")
    await club.create("## First line\nSecond line", forum)
    await club.create(Content(poll=Poll("Lunch?", ("Yes", "No"))), forum)
    await club.run_for(minutes=2)
    first, second, third = forum.threads
    assert (first.name, first.applied_tags) == ("Week 1", [tag])
    assert [len(each.files) for each in first.messages] == [10, 1]
    assert (second.name, third.name) == ("First line", "Lunch?")
    assert third.messages[1].body["poll"]["question"] == {"text": "Lunch?"}


async def test_the_channel_that_has_its_servers_id_is_a_room_of_its_own(club):
    oldest = club.server.add_channel("lobby", id=club.server.id)
    await club.create("Hi", f"discord:{oldest.id}-{oldest.id}")
    await club.run_for(minutes=1)
    assert oldest.texts == ["Hi"]
    assert [each.kind for each in await club.adapter.find_room(club.server.room)] == ["server"]


async def test_a_long_post_is_split_and_each_part_has_its_own_nonce(club):
    text = "a" * 1500 + "\n\n" + "b" * 1500
    content = typed(text, attachments=files(12), embeds=({"title": "Card"},))
    links = Options(buttons=(Button("Sign up", url="https://example.org/"),))
    result = await club.create(content, when="every minute", options=links)
    assert "It goes out as 3 Discord messages." in result.notes
    await club.run_for(minutes=2, seconds=30)
    shown = [(m.text, len(m.embeds), len(m.files), len(m.buttons)) for m in club.general.messages]
    assert shown == [("a" * 1500, 0, 0, 0), ("b" * 1500, 1, 10, 0), ("", 0, 2, 1)] * 2
    assert club.general.messages[2].files == [("10.png", b"10"), ("11.png", b"11")]
    assert len({each.body["nonce"] for each in club.general.messages}) == 6


def test_a_code_block_is_closed_at_a_cut_and_opened_again():
    code = [f"a_{n} = b * c" for n in range(200)]
    parts = split(Post(typed("\n".join(["Look:", "```", *code, "```", "**Done**"]))))
    first, second = (markup(each.content.text).split("\n") for each in parts)
    assert (first[-1], second[0], second[-2:]) == ("```", "```", ["```", "**Done**"])
    assert first[2:-1] + second[1:-2] == code
    assert len("\n".join(first)) <= 2000


def test_files_are_split_by_weight_too():
    heavy = tuple(Attachment("video", "v", size=9 * MIB, digest=str(n)) for n in range(5))
    parts = split(Post(Content(attachments=heavy)), Room("discord:1"))
    assert [len(each.content.attachments) for each in parts] == [2, 2, 1]


async def test_text_from_elsewhere_stays_text_and_still_fits(club):
    await club.create(Content(Text("*" * 1500)))
    await club.run_for(minutes=2)
    assert len(club.general.texts) == 2
    assert "".join(club.general.texts) == "\\*" * 1500


async def test_polls_stickers_and_spoilers(club):
    sticker = club.fake.add_sticker(club.server)
    poll = Poll("Lunch?", ("Pizza", "Sushi"), multiple=True, open_for=timedelta(minutes=90))
    hidden = Attachment("photo", 'a"\r\nb.png', spoiler=True, fetch=files(1)[0].fetch)
    wave = Attachment("sticker", "wave", native_id=f"discord:{sticker}")
    await club.create(typed("Vote", attachments=(hidden, wave), poll=poll))
    await club.run_for(minutes=2)
    first, second = club.general.messages
    assert (first.files, first.body["sticker_ids"]) == ([("SPOILER_a___b.png", b"0")], [sticker])
    sent = second.body["poll"]
    assert (sent["duration"], sent["allow_multiselect"], len(sent["answers"])) == (2, True, 2)


async def test_pasted_embeds_lose_their_blanks_and_get_their_variables(club):
    pasted = {
        "title": "{weekday}",
        "color": None,
        "url": "",
        "image": {"url": ""},
        "timestamp": "2027-01-01T10:00:00",
        "fields": [{"name": "Seats", "value": 5}],
    }
    await club.create(Content(embeds=(pasted,)))
    await club.run_for(minutes=1)
    [embed] = club.general.messages[0].embeds
    assert (embed["title"], embed["timestamp"]) == ("Saturday", "2027-01-01T10:00:00+00:00")
    assert embed["fields"] == [{"name": "Seats", "value": "5"}]
    assert not embed.keys() & {"color", "url", "image"}


async def test_an_embed_that_a_variable_makes_too_long_is_cut(club):
    await club.create(Content(embeds=({"title": "x" * 250 + "{weekday}"},)), when="every day 9am")
    await club.run_for(days=3)
    assert club.general.messages[2].embeds[0]["title"] == "x" * 250 + "Tuesd…"


async def test_hiding_link_previews_spares_the_posts_own_embeds(club):
    content = typed("See https://example.org", embeds=({"title": "Card"},))
    await club.create(content, options=Options(silent=True, link_preview=False))
    await club.run_for(minutes=2)
    shown = [(len(each.embeds), each.flags) for each in club.general.messages]
    assert shown == [(0, SILENT | NO_PREVIEWS), (1, SILENT)]


async def test_a_series_moves_its_pin_and_publishes(club):
    news = club.server.add_channel("news", "news")
    await club.create("No. {n}", news, "every minute", options=Options(pin=True, publish=True))
    await club.run_for(minutes=2, seconds=30)
    assert [(m.pinned, m.published) for m in news.messages] == [(False, True), (True, True)]


async def test_posts_are_deleted_when_the_next_comes_or_after_a_time(club):
    await club.create("No. {n}", when="every minute", options=Options(delete_previous=True))
    await club.create("Brief", options=Options(delete_after=timedelta(seconds=80)))
    await club.run_for(minutes=2, seconds=10)
    assert club.general.texts == ["Brief", "No. 2"]
    await club.run_for(seconds=20)
    assert club.general.texts == ["No. 2"]


async def test_a_forum_post_is_pinned_and_deleted_as_a_whole(club):
    forum = club.server.add_channel("ideas", "forum")
    forum.allow(club.server.everyone, manage_threads=True)
    await club.create(
        "Week {n}", forum, "every minute", options=Options(pin=True, delete_previous=True)
    )
    await club.run_for(minutes=2, seconds=30)
    assert [(each.name, each.flags) for each in forum.threads] == [("Week 2", 2)]


@pytest.mark.parametrize("chore", ["pin", "unpin", "publish", "delete"])
async def test_a_chore_is_harmless_twice(club, chore):
    news = club.server.add_channel("news", "news")
    message = club.fake.post(news, club.fake.bot, {"content": "Hi"})
    room = (await club.adapter.find_room(news.room))[0]
    outcomes = [await club.adapter.tend(chore, room, [message.id]) for _ in range(2)]
    assert [type(each).__name__ for each in outcomes] == ["Sent", "Sent"]
