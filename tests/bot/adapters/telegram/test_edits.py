"""Edits of a command, and reactions, which look like edits."""

import pytest


async def settle(scene):
    scene.clock.advance(seconds=5)
    await scene.adapter.catch_up()


@pytest.mark.parametrize("days", [0, 10])
async def test_a_reaction_does_not_run_a_dropped_command_again(scene, days):
    command = await scene.say("/schedule at 5 Tea")
    await scene.press("Never mind")
    await scene.restart()
    scene.clock.advance(days=days)
    await scene.app.service.outbox.prune()
    before = scene.club.texts
    for _ in range(2):
        scene.club.react(command)
        await settle(scene)
    assert scene.club.texts == before


async def test_a_refused_command_runs_when_it_is_mended_and_not_when_it_is_liked(scene):
    command = await scene.say("/schedule Feb 30 9am Rent")
    scene.club.react(command)
    await settle(scene)
    assert len(scene.club.posts) == 1
    scene.club.edit(command, "/schedule Feb 28 9am Rent")
    await settle(scene)
    assert "Scheduled #1" in scene.club.last.text


async def test_an_edit_may_return_to_the_first_wording(scene):
    command = await scene.say("/schedule in 1h Tea")
    for text in ("Coffee", "Tea", "Coffee", "Tea"):
        scene.club.edit(command, f"/schedule in 1h {text}")
        await settle(scene)
        assert (await scene.get()).message.content.text.plain == text


@pytest.mark.parametrize("had_one", [True, False])
async def test_replacing_or_adding_the_commands_photo_changes_the_post(scene, had_one):
    old, new = (scene.telegram.file("photo", data) for data in (b"old", b"new"))
    command = await scene.say("/schedule in 1h Look", file=old if had_one else None)
    scene.club.edit(command, command.text, file=new)
    await settle(scene)
    assert [(each.text, each.file) for each in await scene.posted()] == [("Look", new)]


async def test_replacing_another_item_of_the_commands_album_changes_the_post(scene):
    first, old, new = (scene.telegram.file("photo", bytes([number])) for number in range(3))
    items = scene.club.album(scene.ann, [first, old], "/schedule in 1h Trip")
    await settle(scene)
    scene.club.edit(items[1], "", file=new)
    await settle(scene)
    assert [each.file for each in await scene.posted()] == [first, new]


async def test_mending_the_caption_of_a_forgotten_album_keeps_its_items(scene):
    files = [scene.telegram.file("photo", bytes([number])) for number in range(2)]
    items = scene.club.album(scene.ann, files, "/schedule in 4 days Trp")
    await settle(scene)
    scene.clock.advance(days=3)
    scene.club.edit(items[0], "/schedule in 4 days Trip")
    await settle(scene)
    posts = await scene.posted(days=2)
    assert [(each.text, each.file) for each in posts] == [("Trip", files[0]), ("", files[1])]


async def test_mending_a_typo_leaves_files_that_were_changed_since(scene):
    command = await scene.say("/schedule in 1h Lok", file=scene.telegram.file("photo"))
    await scene.say("/edit 1 files remove 1")
    scene.club.edit(command, "/schedule in 1h Look")
    await settle(scene)
    assert [(each.text, each.file) for each in await scene.posted()] == [("Look", None)]


async def test_dismissing_the_preview_by_an_edit_changes_the_post(scene):
    command = await scene.say("/schedule in 1h https://example.org")
    command.extra["link_preview_options"] = {"is_disabled": True}
    scene.club.edit(command, command.text)
    await settle(scene)
    assert not (await scene.get()).message.options.link_preview
