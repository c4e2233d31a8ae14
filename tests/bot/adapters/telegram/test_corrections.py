"""Correcting a post that has gone out."""

import pytest


@pytest.mark.parametrize(
    ("kind", "captions"), [("photo", ("One", "", "Three")), ("document", ("", "", "All three"))]
)
async def test_a_corrected_album_shows_none_of_its_old_captions(scene, kind, captions):
    files = [scene.telegram.file(kind, bytes([number])) for number in range(3)]
    items = scene.club.album(scene.ann, files, *captions)
    await scene.say("/schedule in 1h", reply_to=items[0])
    posts = await scene.posted()
    assert tuple(each.text for each in posts) == captions
    await scene.say("/edit 1 correct Right")
    await scene.posted(minutes=1)
    assert [each.text for each in posts] == ["Right", "", ""]


async def test_a_correction_keeps_the_buttons_and_the_dismissed_preview(scene):
    markup = {"inline_keyboard": [[{"text": "Map", "url": "https://example.org/map"}]]}
    extra = {"link_preview_options": {"is_disabled": True}}
    original = scene.club.say(scene.ann, "Se example.org", markup=markup, extra=extra)
    await scene.say("/schedule in 1h", reply_to=original)
    [post] = await scene.posted()
    await scene.say("/edit 1 correct See example.org")
    await scene.posted(minutes=1)
    assert (post.text, post.rows, post.extra) == ("See example.org", [["Map"]], extra)


@pytest.mark.parametrize("cause", ["has been deleted", "may no longer edit"])
async def test_the_author_hears_why_a_correction_failed(scene, cause):
    dm, news = scene.ann.dm, scene.telegram.channel("News", admins=[scene.ann])
    await scene.say(f"/use {news.room}", dm)
    await scene.say("/schedule in 1h Wrong", dm)
    [post] = await scene.posted(news)
    await scene.say("/edit 1 correct Right", dm)
    if cause == "has been deleted":
        news.delete(post)
    else:
        news.rights.clear()
    [notice] = await scene.posted(dm, minutes=5)
    assert cause in notice.text
