"""Uploads, files that the bot cannot store, and servers that do not hand them over."""

from dataclasses import replace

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


@pytest.mark.parametrize("names", [["a.jpg"], ["a.jpg", "b.jpg"], ["refused.svg"]])
async def test_files_are_uploaded_once_for_all_rooms_and_posts(scene, names):
    files = tuple(Attachment.of("photo", name, "image/jpeg", name.encode()) for name in names)
    others = [scene.group(title) for title in "AB"]
    also_in = tuple(each.room for each in others)
    await scene.schedule(Content(attachments=files), when="every hour", also_in=also_in)
    uploads = names * 2 if names == ["refused.svg"] else names  # as a photo, then as a file

    async def hour():
        scene.telegram.calls.clear()
        await scene.posted(minutes=61)
        return scene.telegram.uploads

    assert await hour() == uploads
    await scene.restart()
    assert await hour() == []
    scene.telegram.files.clear()
    assert await hour() == names
    assert await hour() == []
    for chat in (scene.club, *others):
        assert [each.file.data.decode() for each in chat.posts] == names * 4


async def test_a_room_that_refuses_an_upload_does_not_keep_it_from_the_others(scene):
    file, other = Attachment.of("document", "a.pdf", "application/pdf", b"one"), scene.group("B")
    await scene.schedule(Content(attachments=(file,)), also_in=(other.room,))
    scene.telegram.fail(400, chat=scene.club, description="TOPIC_CLOSED")
    assert [each.file.data for each in await scene.posted(other)] == [b"one"]
    for changed in (
        Attachment.of("document", "a.pdf", "application/pdf", b"two"),
        replace(file, name="b.pdf"),
    ):
        await scene.schedule(Content(attachments=(changed,)), other)
    posts = await scene.posted(other)
    assert [(each.file.name, each.file.data) for each in posts] == [
        ("a.pdf", b"two"),
        ("b.pdf", b"one"),
    ]


async def test_a_refused_custom_emoji_causes_no_upload(scene):
    await scene.say("/schedule in 1h Look", file=scene.telegram.file("photo"))
    scene.telegram.fail(400, "sendPhoto", times=None, description="DOCUMENT_INVALID")
    await scene.posted()
    assert (await scene.delivery()).state == "failed"
    assert not scene.telegram.uploads


async def test_a_barred_kind_of_file_is_named(scene):
    plain = scene.group("Plain", bot="member")
    plain.barred.add("can_send_photos")
    answer = await scene.ask("/schedule in 1h", plain, file=scene.telegram.file("photo"))
    assert "I may not send files such as photo.jpg in Plain" in answer
