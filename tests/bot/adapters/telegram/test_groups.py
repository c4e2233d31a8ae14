"""What groups and forums really do."""

from dataclasses import replace

import pytest

from scheduler.roles import Permit, Role
from tests.fakes.telegram import User
from tests.fakes.telegram.chats import ANONYMOUS_ADMIN


async def test_another_bots_command_is_answered_only_if_it_names_this_one(scene):
    assert await scene.ask("/rules") == ""
    assert "/rules" in await scene.ask("/rules@postdate_bot")
    assert "#1" in await scene.ask("@Postdate_Bot schedule in 1h Hello")


async def test_a_forwarded_command_is_not_run(scene):
    origin = {"type": "hidden_user", "date": 1, "sender_user_name": "Eve"}
    assert await scene.ask("/schedule in 1h Hello", extra={"forward_origin": origin}) == ""


async def test_a_command_in_a_posts_comments_does_not_take_the_post(scene):
    news = scene.telegram.channel("News")
    thread = scene.club.discuss(news.append(news, text="Ad", file=scene.telegram.file("photo")))
    await scene.say("/schedule in 1h Hello", thread=thread)
    comment = scene.club.say(scene.bob, "Nice", thread=thread)
    await scene.say("/schedule in 1h", thread=thread, reply_to=comment)
    await scene.say("/schedule", thread=thread)
    posts = await scene.posted()
    assert [(each.text, each.file) for each in posts] == [("Hello", None), ("Nice", None)]


async def test_a_group_joined_in_privacy_mode_gets_a_reply_opened_whatever_the_bot_is_now(scene):
    quiet = scene.group("Quiet", bot="member")
    scene.telegram.privacy_mode = False
    await scene.restart()
    await scene.say("/schedule", quiet)
    assert quiet.last.markup["force_reply"]


@pytest.mark.parametrize("presser", ["stand-in", "unlisted"])
async def test_an_anonymous_admin_whose_press_is_not_recognised_is_given_the_command(
    scene, presser
):
    await scene.say("/schedule in 1h Hello")
    user = scene.telegram.user("Hidden")
    if presser == "stand-in":
        user = User(ANONYMOUS_ADMIN["id"], "Group", is_bot=True)
    await scene.press("Cancel", by=user)
    assert "anonymous" in user.alerts[0]
    await scene.say(user.alerts[0].partition("instead: ")[2], by=scene.club)
    assert (await scene.get()).status == "cancelled"


@pytest.fixture
def forum(scene):
    forum = scene.group("Forum", topics=[7, 8])
    forum.rights.discard("manage_topics")
    return forum


@pytest.mark.parametrize("is_removed", [False, True])
async def test_one_topics_refusal_pauses_the_forum_only_if_the_bot_is_out(scene, forum, is_removed):
    await scene.schedule("Seven", forum, "every hour", thread="7")
    await scene.schedule("Eight", forum, "every 2 hours", thread="8")
    scene.telegram.fail(403, text="Seven", description="not enough rights")
    if is_removed:
        forum.members[scene.telegram.bot] = "kicked"
    await scene.posted(forum)
    assert (await scene.get(2)).status == ("paused" if is_removed else "scheduled")


@pytest.mark.parametrize("topic", [7, 1])
async def test_a_closed_topic_is_warned_of_until_it_reopens_or_the_bot_may_post(
    scene, forum, topic
):
    async def is_warned():
        await scene.adapter.catch_up()
        result = await scene.schedule(chat=forum, thread=str(topic))
        return any("topic is closed. I can" in each for each in result.notes)

    forum.toggle_topic(scene.ann, topic)
    assert await is_warned()
    forum.rights.add("manage_topics")
    assert not await is_warned()
    forum.rights.discard("manage_topics")
    forum.toggle_topic(scene.ann, topic)
    assert not await is_warned()


async def test_a_topic_of_which_nothing_is_known_gets_a_caution(scene, forum):
    result = await scene.schedule(chat=forum, thread="7")
    assert any("If that topic is closed" in each for each in result.notes)
    assert "closed" not in await scene.ask("/schedule in 1h Hello", forum, topic=7)


@pytest.mark.parametrize("has_started", [True, False])
async def test_a_command_in_a_topic_that_was_closed_unseen_is_answered_outside_it(
    scene, forum, has_started
):
    forum.closed_topics.add(7)
    if not has_started:
        scene.ann.dm.members[scene.telegram.bot] = "left"
    await scene.say("/schedule in 1h Hello", forum, topic=7)
    answer = (scene.ann.dm if has_started else forum).last.text
    assert "Scheduled #1" in answer
    assert answer.count("Manage topics") == 1


@pytest.fixture
def small(scene):
    return scene.group("Small", type="group")


async def test_use_and_private_buttons_follow_an_upgrade(scene, small):
    dm = scene.ann.dm
    await scene.say(f"/use {small.room}", dm)
    picked = dm.last
    large = small.upgrade(scene.ann)
    await scene.adapter.catch_up()
    await scene.say("/schedule in 1h Hello", dm)
    assert (await scene.get()).room == large.room
    await scene.press("List", dm, message=picked)
    assert "Hello" in dm.last.text


async def test_a_button_from_before_an_upgrade_acts_on_the_supergroup(scene, small):
    await scene.say("/schedule in 1h Hello", small)
    large = small.upgrade(scene.ann)
    await scene.say("/count", large)
    before = large.texts
    await scene.press("Cancel", small)
    assert large.texts[:-1] == before
    assert "Cancelled #1" in large.last.text


@pytest.mark.parametrize("announced", [True, False])
async def test_an_allowed_group_stays_allowed_as_a_supergroup(scene, small, announced):
    keys = {"allowed_rooms": [small.room]}
    await scene.restart(keys)
    await scene.say("/schedule every hour Hello", small)
    large = small.upgrade(scene.ann, announced)
    await scene.adapter.catch_up()
    assert [each.text for each in await scene.posted(large)] == ["Hello"]
    assert "Scheduled #2" in await scene.ask("/schedule in 1h Two", large)
    await scene.restart(keys)
    assert "Scheduled #3" in await scene.ask("/schedule in 1h Three", large)
    assert len(await scene.posted(large)) == 3


async def test_a_webhooks_filter_follows_an_upgrade(scene, small):
    await scene.say("/count", small)
    large = small.upgrade(scene.ann)
    await scene.say("/schedule in 1h Hello", large)
    hook = replace(scene.operator, permit=Permit(Role.ADMIN, frozenset([small.room])))
    events = await scene.app.service.lookup.events(hook, None, 0, 10)
    assert [each.room for each in events] == [large.room]


async def test_a_reminder_is_refused_while_the_bot_cannot_write_to_its_asker(scene):
    refusal = await scene.ask("/remind me in 1h to eat", by=scene.bob)
    assert refusal.endswith("Press Start at https://t.me/postdate_bot and try again.")
    await scene.say("/start", scene.bob.dm, scene.bob)
    await scene.say("/remind me in 1h to eat", by=scene.bob)
    assert [each.text for each in await scene.posted(scene.bob.dm)] == ["eat"]


@pytest.mark.parametrize("as_what", ["group", "channel"])
async def test_someone_who_writes_as_a_chat_gets_no_private_reminder_there(scene, as_what):
    news = scene.telegram.channel("News", admins=[scene.ann])
    sender = news if as_what == "channel" else scene.club
    answer = await scene.ask("/remind me in 10 minutes to see the doctor", by=sender)
    assert answer.endswith("I cannot remind you privately. Ask me in a private chat.")
    assert not await scene.posted(sender)
    assert not await scene.app.service.rooms.known([news.room])


async def test_a_group_that_is_shut_for_the_night_loses_one_post_and_not_the_series(scene):
    group = scene.group("Quiet", bot="member")
    await scene.say("/schedule every hour Hello", group)
    group.barred.add("can_send_messages")
    [notice] = await scene.posted(scene.ann.dm)
    assert "does not let the bot send" in notice.text
    group.barred.clear()
    assert [each.text for each in await scene.posted(group)] == ["Hello"]
