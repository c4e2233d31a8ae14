"""What Discord tells the dispatcher about an author who is gone, and about who runs a room."""

import pytest

from bot.adapters.discord.rest import Failure


async def stored_room(club):
    await club.create()
    return (await club.app.service.rooms.known([club.general.room]))[club.general.room]


@pytest.mark.parametrize(
    ("ban", "sees_bans", "expected"),
    [(True, True, "banned"), (False, True, "left"), (True, False, "unclear")],
)
async def test_a_ban_is_told_from_leaving_if_the_bot_can_read_bans(club, ban, sees_bans, expected):
    room = await stored_room(club)
    club.server.bot_role.permissions.ban_members = sees_bans
    club.server.remove(club.mod, ban=ban)
    assert await club.adapter.standing(club.mod.room, room) is None
    assert await club.adapter.absence(club.mod.room, room) == expected


async def test_an_author_is_not_blamed_for_what_the_bot_cannot_see(club):
    room = await stored_room(club)
    club.general.allow(club.mod, view_channel=False)
    assert await club.adapter.absence(club.mod.room, room) == "unclear"
    club.general.allow(club.fake.bot, view_channel=False)
    assert await club.adapter.absence(club.mod.room, room) is None
    club.server.remove(club.fake.bot)
    assert await club.adapter.absence(club.mod.room, room) is None


@pytest.mark.parametrize(("status", "code"), [(502, 0), (403, 0), (403, 40333)])
async def test_an_outage_is_not_taken_for_an_absence(club, status, code):
    room = await stored_room(club)
    club.fake.fail(status, code, on=r"GET /guilds/\d+/members")
    with pytest.raises(Failure):
        await club.adapter.absence(club.mod.room, room)


async def test_the_owner_runs_a_channel_and_only_users_are_pinged_personally(club):
    assert await club.adapter.admins_of(await stored_room(club)) == [club.server.owner.room]
    assert club.adapter.personal_pings(["everyone", "users", "123"]) == ("users",)
