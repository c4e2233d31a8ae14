import pytest

from tests.fakes.discord.routes import TAG_REQUIRED

POST = {"when": "in 1 minute", "message": "Hi"}


@pytest.fixture
def forum(live):
    forum = live.server.add_channel("ideas", "forum")
    forum.tags = {name: live.fake.snowflake() for name in ("Weekly", "Official")}
    forum.flags, forum.moderated_tags = TAG_REQUIRED, {"Official"}
    return forum


async def tag_of_the_post(live, forum):
    await live.run_for(minutes=1)
    [thread] = forum.threads
    assert (thread.texts, live.general.texts) == (["Hi"], [])
    return next(name for name, id in forum.tags.items() if [id] == thread.applied_tags)


async def test_a_required_tag_is_asked_for(live, forum):
    form = await live.mod.slash(live.general, "schedule")
    question = await live.mod.submit(form, room=forum, **POST)
    assert "#ideas requires a tag" in question.text
    await live.mod.press(question, "Weekly")
    assert await tag_of_the_post(live, forum) == "Weekly"


async def test_a_moderated_tag_needs_manage_threads(live, forum):
    question = await live.mod.slash(live.general, "schedule", channel=forum, **POST)
    refusal = await live.mod.press(question, "Official")
    assert "I need the Manage Threads permission" in refusal.text
    forum.allow(live.fake.bot, manage_threads=True)
    refusal = await live.mod.press(refusal, "Official")
    assert "You need the Manage Threads permission" in refusal.text
    forum.allow(live.mod, manage_threads=True)
    await live.mod.press(refusal, "Official")
    assert await tag_of_the_post(live, forum) == "Official"


async def test_a_move_to_a_forum_asks_for_the_tag_and_the_tag_can_be_edited(live, forum):
    await live.create("Hi")
    question = await live.mod.slash(live.general, "edit", id="1", channel=forum)
    assert "/edit" not in question.text
    await live.mod.press(question, "Weekly")
    forum.moderated_tags.clear()
    assert "Official" in await live.mod.complete(live.general, "edit", "tag", "", id="1")
    await live.mod.slash(live.general, "edit", id="1", tag="official")
    assert await tag_of_the_post(live, forum) == "Official"


async def test_a_webhook_posts_under_a_tag(live, forum):
    address = forum.add_webhook("Herald").address
    await live.mod.slash(live.general, "webhook add", name="herald", address=address)
    options = {"webhook": "herald", **POST}
    assert "requires a tag" in (await live.mod.slash(live.general, "schedule", **options)).text
    assert "Weekly" in await live.mod.complete(live.general, "schedule", "tag", "", **options)
    await live.mod.slash(live.general, "schedule", tag="Weekly", **options)
    assert await tag_of_the_post(live, forum) == "Weekly"
