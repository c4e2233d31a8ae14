"""A new room, a room that is open again, and the menus."""

import pytest

from bot.conversation.menus import menu_for
from scheduler.i18n import catalogues
from scheduler.roles import Person, Role
from tests.bot.adapters.telegram.scene import open_scene


@pytest.fixture
def german(tmp_path, monkeypatch):
    (tmp_path / "de.po").write_text(
        'msgid ""\nmsgstr "Content-Type: text/plain; charset=UTF-8\\n"\n\n'
        'msgid "Which time zone are you in?"\nmsgstr "Welche Zeitzone gilt hier?"\n\n'
        'msgid "List the commands, or explain one"\nmsgstr "Die Befehle auflisten"\n'
    )
    monkeypatch.setattr(catalogues, "FOLDER", tmp_path)
    monkeypatch.setattr(catalogues, "_in_use", {})
    catalogues.exists.cache_clear()
    yield
    catalogues.exists.cache_clear()


async def join(scene, chat, by=None, status="administrator"):
    chat.add_bot(by or scene.ann, status)
    await scene.adapter.catch_up()
    return chat


async def test_a_new_group_is_greeted_once_and_asked_for_its_zone(scene):
    new = await join(scene, scene.group("New", bot="left"), status="member")
    await join(scene, new)
    [greeting] = new.posts
    assert len(greeting.text.splitlines()) == 2
    await scene.press("New York", new, scene.bob)
    assert "Only moderators" in scene.bob.alerts[0]
    await scene.press("New York", new)
    assert "America/New_York" in await scene.ask("/schedule tomorrow 9am Hello", new)
    await scene.press("Another…", new, message=greeting)
    assert "Asia/Tokyo" in await scene.ask("Tokyo", new)


async def test_the_greeting_is_in_the_adders_language_and_offers_another(scene, german):
    scene.ann.language = "de-AT"
    new = await join(scene, scene.group("New", bot="left"))
    assert "Welche Zeitzone" in new.last.text
    assert "Wien" in new.last.buttons
    await scene.press("🌐 Language", new)
    await scene.press("English", new)
    assert (await scene.app.service.rooms.reader(new.room)).language == "en"


async def test_adding_the_bot_again_changes_no_rooms_language(scene, german):
    await scene.say("/schedule in 1h Hello")
    await scene.posted()
    scene.club.remove_bot(scene.ann)
    scene.ann.language = "de"
    await join(scene, scene.club)
    assert "Which time zone" in scene.club.last.text


async def test_a_group_where_the_bot_may_not_write_is_greeted_privately(scene):
    muted = scene.group("Muted", bot="left")
    muted.barred.add("can_send_messages")
    await join(scene, muted, status="member")
    assert "I am now in Muted" in scene.ann.dm.last.text


async def test_a_room_that_is_not_allowed_is_neither_greeted_nor_stored(scene):
    await scene.restart({"allowed_rooms": [scene.club.room]})
    other = await join(scene, scene.group("Other", bot="left"))
    assert not other.posts
    assert not await scene.app.service.rooms.known([other.room])


@pytest.mark.parametrize("where", ["group", "channel", "dm"])
@pytest.mark.parametrize("announced", [True, False])
async def test_one_button_resumes_what_the_bots_removal_paused(scene, where, announced):
    news = scene.telegram.channel("News", admins=[scene.ann])
    chat = {"group": scene.club, "channel": news, "dm": scene.ann.dm}[where]
    shown_in = scene.ann.dm if chat is news else chat
    for text in ("/schedule every hour One", "/schedule every hour Two", "/schedule daily 9am No"):
        await scene.say(text, chat, news if chat is news else None)
    await scene.say("/pause 3", chat, news if chat is news else None)
    if announced:
        chat.remove_bot(scene.ann)
        await scene.adapter.catch_up()
    chat.members[scene.telegram.bot] = "kicked"
    await scene.posted()
    await scene.restart()
    await join(scene, chat, status="member" if where == "dm" else "administrator")
    await scene.press("Resume all", shown_in)
    statuses = [(await scene.get(number)).status for number in (1, 2, 3)]
    assert statuses == ["scheduled", "scheduled", "paused"]


async def test_start_offers_links_and_a_picker_that_lead_to_a_post(scene):
    dm, news = scene.ann.dm, scene.telegram.channel("News", admins=[scene.ann], bot="left")
    await scene.say("/start", dm)
    links = dm.last.buttons
    assert links["Add to a group"].startswith("https://t.me/postdate_bot?startgroup&admin=")
    assert "startchannel&admin=post_messages" in links["Add to a channel"]
    await scene.press("Pick a chat to run from here", dm)
    dm.share(scene.ann, news)
    await scene.say("/schedule in 1h Headline", dm)
    assert [each.text for each in await scene.posted(news)] == ["Headline"]
    await scene.say("/start")
    assert "Add to a group" not in scene.club.last.buttons


async def test_menus_follow_the_role_and_the_place(scene):
    olga = scene.telegram.user("Olga", started=True)
    scene.club.members[olga] = "member"
    await scene.restart({"admins": [olga.caller]})
    await scene.say("/count", by=olga)
    await scene.say("/start", olga.dm, olga)
    await scene.adapter.housekeep()
    menu_of, ann, bob, club = scene.telegram.menu_of, scene.ann, scene.bob, scene.club
    assert "scheduled" in menu_of(bob, club)
    assert len(menu_of(bob, club)) <= 6
    assert {"schedule", "roles"} <= menu_of(ann, club).keys()
    assert not {"use", "rooms", "link"} & menu_of(ann, club).keys()
    assert {"schedule", "remind", "rooms"} <= menu_of(bob, bob.dm).keys()
    assert len(menu_of(bob, bob.dm)) == len(menu_of(olga, olga.dm)) == 12
    assert "status" not in menu_of(bob, bob.dm)
    assert "status" in menu_of(olga, olga.dm)
    assert "link" in menu_of(olga, club)


async def test_a_granted_authors_menu_comes_and_goes_with_the_role(scene):
    def menu():
        return scene.telegram.menu_of(scene.bob, scene.club)

    bobs = scene.club.say(scene.bob, "Hi")
    await scene.say("/roles author", reply_to=bobs)
    assert "schedule" in menu()
    assert "roles" not in menu()
    for status, has_roles in (("administrator", True), ("member", False)):
        scene.club.set_status(scene.ann, scene.bob, status)
        await scene.adapter.catch_up()
        await scene.adapter.housekeep()
        assert ("roles" in menu()) == has_roles
    await scene.say("/roles revoke", reply_to=bobs)
    assert "schedule" not in menu()


async def test_each_catalogue_gives_menus_once_and_is_not_kept(scene, german):
    scene.bob.language = "de"
    await scene.adapter.catch_up()
    scene.telegram.fail(429, "setMyCommands")
    for _ in range(2):
        await scene.adapter.housekeep()
        scene.clock.advance(minutes=1)
    for chat in (scene.club, scene.bob.dm):
        assert scene.telegram.menu_of(scene.bob, chat)["help"] == "Die Befehle auflisten"
        assert scene.telegram.menu_of(scene.ann, chat)["help"].startswith("List the commands")
    assert "de" not in catalogues._in_use
    await scene.restart()
    scene.telegram.calls.clear()
    await scene.adapter.housekeep()
    assert not scene.telegram.calls


async def test_a_member_is_told_of_every_command_that_their_menu_leaves_out(scene):
    listed = await scene.ask("/help commands", by=scene.bob)
    usable = menu_for(scene.app.chat.menu("telegram"), Role.MEMBER, private=False)
    left_out = {each.name for each in usable} - scene.telegram.menu_of(scene.bob, scene.club).keys()
    assert left_out
    for name in left_out:
        assert f"/{name} " in listed
        assert await scene.ask(f"/{name}", by=scene.bob)


async def test_personal_menus_are_read_from_either_database(any_database, clock):
    async with open_scene(any_database, clock) as scene:
        async with scene.app.database.write() as tx:
            await tx.rooms.set_grant("discord:1", Person(scene.ann.caller, "Ann"), Role.AUTHOR)
        await scene.say("/roles author", reply_to=scene.club.say(scene.bob, "Hi"))
        assert "schedule" in scene.telegram.menu_of(scene.bob, scene.club)
        async with scene.app.database.read() as tx:
            assert [room for room, *_ in await tx.rooms.grants_on("telegram")] == [scene.club.room]


async def test_a_first_start_spreads_its_menus_and_a_restart_sends_only_what_changed(scene):
    async def minutes(count):
        sent = []
        for _ in range(count):
            scene.telegram.calls.clear()
            await scene.adapter.catch_up()
            await scene.adapter.housekeep()
            sent.append(len(scene.telegram.called("setMyCommands")))
        return sent

    assert await minutes(5) == [12, 9, 9, 6, 0]
    await scene.restart()
    assert await minutes(1) == [0]
    await scene.restart({"language": "de"})
    assert await minutes(2) == [6, 0]  # German for everyone else, and English for the English
    assert ("default", "de") not in scene.telegram.menus
