"""Files that the bot cannot store, and servers that do not hand them over."""

import pytest

from scheduler.content import Attachment, Content
from scheduler.errors import TooLarge
from scheduler.limits import MB


@pytest.mark.parametrize(("size", "limit"), [(35, 10), (15, 10), (35, 50)])
async def test_a_file_that_is_too_large_to_store_is_posted_by_its_id(scene, size, limit):
    await scene.restart({"limits": {"attachment_mb": limit}})
    video = scene.telegram.file("video", name="talk.mp4", size=size * MB)
    await scene.say("/schedule", file=video)
    assert "talk.mp4, so I keep only Telegram's id" in await scene.ask("in 1h")
    assert "Changed #1" in await scene.ask("/edit 1 text Watch")
    assert not (await scene.get()).message.content.digests
    assert [(each.text, each.file) for each in await scene.posted()] == [("Watch", video)]


async def test_an_upload_that_is_too_large_is_still_refused(scene):
    upload = Attachment.of("video", "talk.mp4", "video/mp4", bytes(11 * MB))
    with pytest.raises(TooLarge):
        await scene.schedule(Content(attachments=(upload,)))


async def test_an_export_of_such_a_schedule_is_imported_again(scene):
    video = scene.telegram.file("video", size=35 * MB)
    await scene.say("/schedule in 1h Watch", file=video)
    await scene.say("/export json")
    export = scene.club.last.file
    await scene.say("/erase 1 yes")
    await scene.say("/import", file=export)
    await scene.press("Import")
    assert [each.file for each in await scene.posted()] == [video]


@pytest.mark.parametrize("folder", [None, "/var/lib/no-such-bot-api"])
async def test_a_server_that_serves_no_files_still_posts_them(scene, folder):
    scene.telegram.serves_files, scene.telegram.local_folder = False, folder
    photo = scene.telegram.file("photo")
    assert "only Telegram's id" in await scene.ask("/schedule in 1h Look", file=photo)
    sheet = scene.telegram.file("document", b"when,message\nin 1h,Hi\n", "plan.csv")
    assert "--local" in await scene.ask("/import", file=sheet)
    assert [each.file for each in await scene.posted()] == [photo]


async def test_a_local_servers_files_are_read_from_its_folder(scene, tmp_path):
    scene.telegram.local_folder = tmp_path
    photo = scene.telegram.file("photo", b"pixels")
    (tmp_path / photo.id).write_bytes(photo.data)
    await scene.say("/schedule in 1h Look", file=photo)
    scene.telegram.files.clear()
    assert [each.file.data for each in await scene.posted()] == [b"pixels"]
