"""Channels, and chats that change."""

import pytest

from bot.chat import Request
from scheduler.content import Content, Options
from scheduler.errors import NotFound
from scheduler.roles import Caller
from scheduler.rooms import Room


@pytest.fixture
def news(scene):
    return scene.telegram.channel("News", admins=[scene.ann])


async def test_a_channel_is_run_from_a_private_chat(scene):
    dm, news = scene.ann.dm, scene.telegram.channel("News", admins=[scene.ann], bot="left")
    await scene.say("/start", dm)
    news.add_bot(scene.ann)
    assert "News" in await scene.ask("/rooms", dm)
    await scene.press("London", dm)
    assert dm.last.text.startswith("In News\nTime zone: Europe/London")
    assert news.messages == []
    await scene.say(f"/use {news.room}", dm)
    await scene.say("/schedule in 1h Headline", dm)
    await scene.posted()
    assert news.texts == ["Headline"]

    news.members[scene.ann] = "member"
    assert "Only moderators" in await scene.ask("/schedule in 1h Revenge", dm)


async def test_an_admin_who_is_promoted_later_is_offered_the_channel(scene, news):
    news.set_status(scene.ann, scene.bob, "administrator")
    assert "News" in await scene.ask("/rooms", scene.bob.dm, scene.bob)


async def test_a_command_in_a_channel_is_removed_and_answered_privately(scene, news):
    await scene.say("/schedule in 1h Headline", news, news)
    assert "Scheduled #1" in scene.ann.dm.last.text
    assert not scene.ann.dm.last.buttons
    await scene.say("/schedule yesterday 9am A long text", news, news)
    assert "A long text" in scene.ann.dm.last.text
    await scene.say("/schedule", news, news)
    assert f"/use {news.room}" in scene.ann.dm.last.text
    assert news.messages == []

    await scene.say("/shrug", news, news)
    await scene.say("in 2h", news, news)
    await scene.posted()
    assert [each.text for each in news.messages] == ["/shrug", "in 2h", "Headline"]


async def test_with_no_admin_to_tell_a_channel_is_answered_briefly(scene, news):
    scene.ann.dm.remove_bot(scene.ann)
    assert "Scheduled #1" in await scene.ask("/schedule in 1h Headline", news, news)
    await scene.posted(minutes=1)
    assert news.messages == []


async def test_a_room_is_found_by_its_id_or_public_name(scene):
    public = scene.group("Public", username="public_club")
    [room] = await scene.adapter.find_room("telegram:@public_club")
    assert (room.id, room.kind, room.title) == (public.room, "group", "Public")
    assert await scene.adapter.find_room("telegram:no such thing") == ()
    with pytest.raises(NotFound):
        await scene.schedule(chat=scene.bob.dm)


@pytest.mark.parametrize("announced", [True, False])
async def test_a_group_that_becomes_a_supergroup_keeps_its_schedules(scene, announced):
    small = scene.group("Small", type="group")
    await scene.say("/schedule in 1h Hello", small)
    large = small.upgrade(scene.ann, announced)
    await scene.adapter.catch_up()
    assert (await scene.get()).room == (large if announced else small).room
    assert [each.text for each in await scene.posted(large)] == ["Hello"]
    assert (await scene.delivery()).attempts == 1


async def test_an_old_groups_message_id_deletes_nothing_in_the_supergroup(scene):
    small = scene.group("Small", type="group")
    await scene.schedule(chat=small, when="every hour", options=Options(delete_previous=True))
    [post] = await scene.posted(small)
    large = small.upgrade(scene.ann, announced=False)
    bystander = large.say(scene.bob, "Mine")
    assert bystander.id == post.id
    await scene.posted(large)
    assert bystander in large.messages


@pytest.mark.parametrize("announced", [True, False])
async def test_removing_the_bot_pauses_the_schedules_and_tells_the_author(scene, announced):
    await scene.say("/schedule every hour Hello")
    scene.club.remove_bot(scene.ann)
    if announced:
        await scene.adapter.catch_up()
    notices = await scene.posted(scene.ann.dm)
    assert (await scene.get()).status == "paused"
    assert any("bot was removed" in each.text for each in notices)


async def test_an_author_who_cannot_be_looked_up_is_told_what_would_help(scene):
    bob, quiet = scene.bob, scene.group("Quiet", bot="member")
    await scene.say("/roles author", quiet, reply_to=quiet.say(bob, "Hi"))
    assert "Scheduled #1" in await scene.ask("/schedule in 1h Hello", quiet, bob)
    assert "Now using" in await scene.ask("/use Quiet", bob.dm, bob)
    quiet.hides_members = True
    advice = "who is in Quiet. Have me made an admin"
    assert advice in await scene.ask("/schedule in 2h More", bob.dm, bob)
    await scene.say("/use off", bob.dm, bob)
    for command in ("/use Quiet", f"/use {quiet.room}", "/pause 1"):
        assert advice in await scene.ask(command, bob.dm, bob)
    bob.dm.forward(bob, "Later", comment="in 2h")
    await scene.adapter.catch_up()
    assert advice in await scene.ask("Quiet", bob.dm, bob)
    assert "Scheduled #2" in await scene.ask("/schedule in 3h Mine", bob.dm, bob)
    assert "#1" in await scene.ask("/edit 1 text Hello again", quiet, bob)
    assert [each.text for each in await scene.posted(quiet)] == ["Hello again"]

    stranger = scene.telegram.user("Eve")
    for command in (f"/use {quiet.room}", "/show 1"):
        assert "Quiet" not in await scene.ask(command, stranger.dm, stranger)
    quiet.add_bot(scene.ann)
    assert "Now using" in await scene.ask("/use Quiet", bob.dm, bob)


async def test_an_admin_is_not_led_into_other_peoples_private_chats(scene):
    dm, bob = scene.ann.dm, scene.bob
    await scene.restart({"admins": [scene.ann.caller]})
    await scene.say("/schedule in 1h Hello")
    await scene.say("/remind me in 1h to see the doctor", bob.dm, bob)
    for command in ("/rooms", "/use", "/edit 1 room"):
        await scene.say(command, dm)
        assert "Club" in dm.last.buttons or "Where should #1 post?" in dm.last.text
        assert "Bob" not in f"{dm.last.text} {dm.last.buttons}"
    assert "no room of yours" in await scene.ask("/use Bob", dm)
    assert "somebody else's private chat" in await scene.ask(f"/use {bob.caller}", dm)
    request = Request(
        caller=Caller(scene.ann.caller, "Ann", scene.clock.now()),
        room=Room(dm.room, "dm"),
        content=Content(),
    )
    offered = await scene.app.chat.suggest(request, "room", "")
    assert [each.value for each in offered] == [scene.club.room]
    assert "doctor" in await scene.ask("/show 2", dm)  # The manual says so.
