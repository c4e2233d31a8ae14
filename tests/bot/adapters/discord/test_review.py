"""Rights, limits and pings are settled when a post is scheduled."""

import re
from datetime import timedelta

import pytest

from bot.adapters.discord import embeds
from scheduler.content import Attachment, Content, Options, Poll, Post
from scheduler.errors import Conflict, Forbidden, Invalid, NotFound, TooLarge
from scheduler.platform import Proposal, Review
from scheduler.roles import Caller, Permit, Role
from scheduler.service import Change
from tests.bot.adapters.discord.club import typed

FILE = Attachment.of("document", "a.txt", "text/plain", b"a")
NEEDS = {
    "Send Messages": ("send_messages", {}),
    "Attach Files": ("attach_files", {"content": Content(attachments=(FILE,))}),
    "Embed Links": ("embed_links", {"content": Content(embeds=({"title": "Hi"},))}),
    "Create Polls": ("send_polls", {"content": Content(poll=Poll("Well?", ("Yes", "No")))}),
    "Pin Messages": ("pin_messages", {"options": Options(pin=True)}),
}


async def standing(club, user, place):
    lineage = await club.adapter.find_room(place.room)
    await club.app.service.rooms.meet(lineage)
    found = await club.adapter.standing(user.room, lineage[0])
    return found and found.role


async def test_a_missing_permission_is_named_with_whose_it_is(club):
    for label, (permission, draft) in NEEDS.items():
        for who, subject in (("I", club.fake.bot), ("You", club.mod)):
            club.general.overwrites = {subject: {permission: False}}
            with pytest.raises(Forbidden, match=f"^{who} need the {label} permission in #general"):
                await club.create(**draft)


async def test_connect_is_needed_in_a_voice_channel_and_nowhere_else(club):
    lounge = club.server.add_channel("lounge", "voice")
    await club.create(where=lounge)
    for who, subject in (("I", club.fake.bot), ("You", club.mod)):
        lounge.overwrites = club.general.overwrites = {subject: {"connect": False}}
        await club.create()
        with pytest.raises(Forbidden, match=f"^{who} need the Connect permission in #lounge"):
            await club.create(where=lounge)


async def test_a_thread_takes_permissions_of_its_own(club):
    thread = club.general.add_thread("Plans")
    club.general.allow(club.server.everyone, send_messages=False)
    await club.create(where=thread)
    thread.locked = True
    club.general.allow(club.mod, manage_threads=True)
    with pytest.raises(Forbidden, match="I need the Manage Threads permission in Plans"):
        await club.create(where=thread)
    club.general.allow(club.server.bot_role, send_messages_in_threads=False)
    with pytest.raises(Forbidden, match="Send Messages in Threads and Manage Threads permissions"):
        await club.create(where=thread)


async def test_standing_follows_discords_order_of_roles_and_overwrites(club):
    server, staff = club.server, club.server.add_channel("staff")
    helpers, muted = server.add_role("Helpers"), server.add_role("Muted")
    helper, both = server.add_user("Helper", helpers), server.add_user("Both", helpers, muted)
    barred, boss = server.add_user("Barred", helpers), server.add_user("Boss", administrator=True)
    staff.allow(server.everyone, view_channel=False)
    staff.allow(server.bot_role, view_channel=True)
    staff.allow(helpers, view_channel=True, manage_messages=True)
    staff.allow(muted, view_channel=False)
    staff.allow(barred, view_channel=False)
    people = (club.member, club.mod, barred, club.admin, helper, both, boss, server.owner)
    found = [await standing(club, each, staff) for each in people]
    assert found == [None] * 4 + [Role.MODERATOR] * 4
    found = [await standing(club, each, server) for each in (helper, club.mod, club.admin)]
    assert found == [Role.MEMBER, Role.MODERATOR, None]
    server.timeouts[helper.id] = club.clock.now() + timedelta(hours=1)
    assert await standing(club, helper, staff) is Role.MEMBER


async def test_a_private_thread_and_a_private_chat_are_closed_to_others(club):
    thread = club.general.add_thread("Secret", private=True)
    thread.joined = {club.fake.bot, club.member}
    assert await standing(club, club.member, thread) is Role.MEMBER
    assert await standing(club, club.mod, thread) is None
    assert await standing(club, club.member, club.member.dm) is Role.AUTHOR
    assert await standing(club, club.mod, club.member.dm) is None


async def test_only_a_servers_administrators_reach_a_deleted_channels_schedules(club):
    await club.create()
    club.general.delete()
    await club.app.service.lookup.get(club.caller(club.server.owner), 1)
    with pytest.raises(NotFound):
        await club.app.service.lookup.get(club.caller(club.mod), 1)


async def test_rooms_of_lists_the_moderated_channels_of_every_server(club):
    hidden, other = club.server.add_channel("hidden"), club.fake.add_server("Other")
    hidden.allow(club.mod, view_channel=False)
    other.add_user(club.mod)
    other.add_channel("plain")
    (own := other.add_channel("own")).allow(club.mod, manage_messages=True)
    assert await club.adapter.rooms_of(club.mod.room) == [club.general.room, own.room]


@pytest.mark.parametrize("room", ["discord:404", "discord:../users/@me", "discord:"])
async def test_an_unknown_room_is_not_found(club, room):
    assert not await club.adapter.find_room(room)


async def test_an_outage_does_not_read_as_no_such_room(club):
    await club.fake.go_down()
    with pytest.raises(Conflict, match="Discord cannot be reached"):
        await club.create()


async def test_an_outage_does_not_stop_scheduling_in_a_room_that_is_linked_to_discord(club):
    admin = club.caller(club.admin)
    await club.app.service.rooms.link(admin, club.admin.room, club.general.room)
    await club.fake.go_down()
    result = await club.create(where=club.admin.dm, by=admin)
    assert "Discord cannot be reached, so my rights in #general are unchecked." in result.notes


async def test_discords_limits_are_refused_at_once(club):
    forum, abroad = club.server.add_channel("ideas", "forum"), club.fake.add_server("Other")
    forum.tags["Weekly"], forum.flags = club.fake.snowflake(), 1 << 4
    sticker = Attachment("sticker", "s", native_id=f"discord:{club.fake.add_sticker(abroad)}")
    refusals = {
        "Answers of a poll: Discord takes 1 to 10, not 11": (
            Content(poll=Poll("?", ("a",) * 11)),
            None,
        ),
        "answer 2": (Content(poll=Poll("?", ("a", "b" * 56))), None),
        "question: Discord takes 1 to 300, not 301": (Content(poll=Poll("?" * 301, ("a",))), None),
        "32 days": (Content(poll=Poll("?", ("a",), open_for=timedelta(days=33))), None),
        "Embed 1, title": (Content(embeds=({"title": "x" * 257},)), None),
        "a server's in that server": (Content(attachments=(sticker,)), None),
        "requires a tag. Its tags: Weekly": (typed("Hi"), forum),
        "a room of its own": (typed("Hi"), f"{club.general.room}/5"),
    }
    for cause, (content, where) in refusals.items():
        with pytest.raises(Invalid, match=cause):
            await club.create(content, where)


async def test_a_large_file_needs_a_boosted_server(club):
    lineage = await club.adapter.find_room(club.general.room)
    film = Post(Content(attachments=(Attachment("video", "film.mp4", size=11 << 20, digest="d"),)))

    def proposal():
        return Proposal(club.caller(), lineage[0], "", [film], Options(), None, "UTC")

    with pytest.raises(TooLarge, match=r"film\.mp4 is over the 10 MiB"):
        await club.adapter.review(proposal())
    club.server.boost_level = 2
    assert await club.adapter.review(proposal()) == Review()


@pytest.mark.parametrize(
    ("pasted", "cause"),
    [
        ([{"title": "a"}] * 11, "Embeds in a message: Discord takes 1 to 10, not 11"),
        (
            [{"description": "a" * 3001}] * 2,
            "Characters in all embeds: Discord takes 1 to 6,000, not 6,002",
        ),
        ([{"title": "a"}, {"fields": [{"value": "a" * 1025}]}], "Embed 2, fields 1 value: Discord"),
        ([{"fields": [{"name": "a"}] * 26}], "at most 25"),
        ([{"title": "a", "url": "ftp://a"}], "Embed 1, url: it must be an http"),
        ([{"title": "a", "color": 2**24}], "Embed 1, color"),
        ([{"title": "a", "timestamp": "soon"}], "Embed 1, timestamp"),
        ([{"footer": "a"}], "Embed 1, footer"),
        ([{"color": 5}], "Embed 1 shows nothing"),
    ],
)
def test_a_faulty_embed_is_pointed_at(pasted, cause):
    with pytest.raises(Invalid, match=re.escape(cause)):
        embeds.check_embeds(pasted)


@pytest.fixture
def roll_call(club):
    """A text that mentions all there is, and those mentions that anyone may use."""
    players, staff = (
        club.server.add_role("Players", mentionable=True),
        club.server.add_role("Staff"),
    )
    club.general.allow(club.server.bot_role, mention_everyone=True)
    text = f"@everyone {staff.mention} {players.mention} {club.member.mention}"
    return text, {players.mention, club.member.mention}


async def test_a_post_pings_only_what_its_author_may_and_says_so(club, roll_call):
    text, common = roll_call
    result = await club.create(text)
    assert [each.partition(" will not ping: you lack")[0] for each in result.notes] == [
        "@everyone and @here",
        "@Staff",
    ]
    await club.create(text, by=club.server.owner)
    await club.run_for(minutes=2)
    assert [each.pings for each in club.general.messages] == [common, set(text.split())]


async def test_the_last_editor_of_the_text_sets_what_it_may_ping(club, roll_call):
    text, common = roll_call
    await club.create(text, by=club.server.owner)
    change = Change(text=typed(f"{text} Hurry").text)
    await club.app.service.schedules.edit(club.caller(), 1, change)
    await club.run_for(minutes=1)
    assert club.general.messages[0].pings == common


async def test_a_token_pings_roles_only_if_it_is_a_moderators(club, roll_call):
    text, _ = roll_call
    for role in (Role.AUTHOR, Role.MODERATOR):
        await club.create(text, by=Caller("api:1", "", club.clock.now(), permit=Permit(role)))
    await club.run_for(minutes=2)
    pinged = [each.pings for each in club.general.messages]
    assert pinged == [{club.member.mention}, set(text.split())]


async def test_the_author_is_warned_of_every_ping_that_will_not_work(club):
    content = typed("@here <@&5> `<@&6>`", embeds=({"title": club.member.mention},))
    result = await club.create(content, by=club.server.owner)
    assert result.notes == (
        "A mention inside an embed pings nobody.",
        "@everyone and @here will not ping until I have the Mention Everyone permission there.",
        "Role 5 will not ping: this server has no such role.",
    )
