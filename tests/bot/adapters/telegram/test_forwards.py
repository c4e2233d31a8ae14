"""Posts that are forwarded to the bot's private chat, with their time before or after them."""

import pytest


@pytest.fixture
async def news(scene):
    channel = scene.telegram.channel("News", admins=[scene.ann])
    channel.add_bot(scene.ann)
    await scene.adapter.catch_up()
    return channel


async def forward(scene, *posts, **more):
    scene.ann.dm.forward(scene.ann, *posts, **more)
    await scene.adapter.catch_up()
    return scene.ann.dm.last.text


@pytest.mark.parametrize("hide_sender", [False, True])
@pytest.mark.parametrize("is_in_use", [False, True])
@pytest.mark.parametrize("time_is_first", [True, False])
async def test_forwards_get_their_time_in_either_order(
    scene, news, time_is_first, is_in_use, hide_sender
):
    dm, photos = scene.ann.dm, [scene.telegram.file("photo") for _ in range(2)]
    if is_in_use:
        await scene.say("/use News", dm)
    comment = "in 1 hour" if time_is_first else ""
    texts = ["Apples", "Sale on Monday at 9am", "Pears"]
    await forward(scene, *texts, photos, comment=comment, hide_sender=hide_sender)
    if not time_is_first:
        await scene.say("in 1 hour", dm)
    if not is_in_use:
        assert "Where should I post them?" in dm.last.text
        await scene.press("News", dm)
    before = dm.posts
    assert [each.file or each.text for each in await scene.posted(news)] == [*texts, *photos]
    assert dm.posts == before


async def test_a_later_forward_does_not_take_an_earlier_ones_time(scene, news):
    await scene.say("/use News", scene.ann.dm)
    assert "Scheduled #1" in await forward(scene, "One", comment="tomorrow 9am")
    scene.clock.advance(seconds=20)
    assert "When should I post it?" in await forward(scene, "Two")


async def test_a_comment_with_two_readings_is_asked_about_after_the_forward(scene, news):
    assert "Which one?" in await forward(scene, "One", comment="03/04 9am")
    await scene.say("1", scene.ann.dm)
    await scene.press("News", scene.ann.dm)
    assert (await scene.get()).room == news.room


async def test_no_waiting_post_is_lost_to_what_is_sent_next(scene, news):
    dm = scene.ann.dm
    await scene.say("Our shop is open again", dm)
    assert "I have 2 posts" in await scene.ask("Bring all your friends", dm)
    assert "I have 3 posts" in await forward(scene, "Third")
    assert "I can't" in await scene.ask("zzz", dm)
    await scene.say("tomorrow 9am", dm)
    assert "no room of yours" in await scene.ask("Nwes", dm)
    assert "Where should I post them?" in await scene.ask("And one more thing!", dm)
    assert "Where should I post them?" in await scene.ask("in 1 hour", dm)
    assert "#1" in await scene.ask("News", dm)
    assert len(await scene.posted(news)) == 4


async def test_such_a_post_is_edited_paused_and_undone_like_any_other(scene, news):
    dm = scene.ann.dm
    await forward(scene, "One", "Two", comment="in 1 hour")
    await scene.press("News", dm)
    await scene.say("/edit 1 text Uno", dm)
    await scene.say("/pause 2", dm)
    await scene.say("/cancel 1", dm)
    await scene.press("Undo", dm)
    assert [each.text for each in await scene.posted(news)] == ["Uno"]


async def test_a_members_forward_can_go_only_to_their_own_chat(scene, news):
    bob = scene.bob
    await scene.say("/count", by=bob)
    bob.dm.forward(bob, "One", "Two", comment="in 1 hour")
    await scene.adapter.catch_up()
    assert [each.text for each in await scene.posted(bob.dm)] == ["One", "Two"]


@pytest.mark.parametrize("hide_sender", [False, True])
@pytest.mark.parametrize("is_in_use", [False, True])
async def test_a_comment_gives_a_photo_its_time_and_its_caption(
    scene, news, is_in_use, hide_sender
):
    dm, photo = scene.ann.dm, scene.telegram.file("photo")
    if is_in_use:
        await scene.say("/use News", dm)
    await forward(scene, [photo], "More", comment="in 1 hour New menu", hide_sender=hide_sender)
    if not is_in_use:
        await scene.press("News", dm)
    posts = [(each.text, each.file) for each in await scene.posted(news)]
    assert posts == [("New menu", photo), ("More", None)]


async def test_a_comment_on_a_text_is_posted_ahead_of_it(scene, news):
    await forward(scene, "Apples", comment="in 1 hour Read this")
    await scene.press("News", scene.ann.dm)
    assert [each.text for each in await scene.posted(news)] == ["Read this", "Apples"]


@pytest.mark.parametrize("is_accepted", [False, True])
async def test_an_old_or_accepted_offer_is_no_comment(scene, news, is_accepted):
    await scene.say("in 1 hour dentist", scene.ann.dm)
    if is_accepted:
        await scene.press("Schedule it", scene.ann.dm)
    else:
        scene.clock.advance(seconds=20)
    assert "When should I post it?" in await forward(scene, [scene.telegram.file("photo")])


@pytest.mark.parametrize("is_in_use", [False, True])
async def test_after_a_time_hidden_forwards_are_posts_whatever_they_say(scene, news, is_in_use):
    dm, texts = scene.ann.dm, ["Apples", "tomorrow", "News", "yes", "Friday 9am"]
    if is_in_use:
        await scene.say("/use News", dm)
    await forward(scene, *texts, comment="in 1 hour", hide_sender=True)
    if not is_in_use:
        await scene.press("News", dm)
    assert [each.text for each in await scene.posted(news)] == texts
