"""Channels, and chats that change."""

import pytest

from scheduler.content import Options
from scheduler.errors import NotFound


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
