"""Joining a server, hidden channels, and the menu by place and language."""

import pytest

from bot.adapters.discord import gateway
from scheduler.i18n import catalogues

GERMAN = r"""
msgid ""
msgstr "Content-Type: text/plain; charset=utf-8\n"

msgid "Schedule this"
msgstr "Nachricht planen"

msgid "A file to post with it"
msgstr "Eine Datei dazu"
"""


@pytest.fixture
def translations(tmp_path, monkeypatch):
    monkeypatch.setattr(catalogues, "FOLDER", tmp_path)
    monkeypatch.setattr(catalogues, "_in_use", {})
    catalogues.exists.cache_clear()
    yield tmp_path
    catalogues.exists.cache_clear()


async def test_the_menu_is_localised_without_keeping_catalogues(club, translations):
    async def start():
        fresh = gateway.Gateway(club.adapter.gateway.context, club.adapter.rest, None)
        await fresh.announce_login(int(club.fake.bot.id))
        return len(club.fake.calls("PUT /applications"))

    (translations / "de.po").write_text(GERMAN)
    (translations / "es.po").write_text(GERMAN.replace("Nachricht planen", "Programar " * 9))
    assert [await start(), await start()] == [1, 1]
    commands = {each["name"]: each for each in club.fake.commands}
    names = commands["Schedule this"]["name_localizations"]
    assert (names.keys(), names["de"]) == ({"de", "es-ES", "es-419"}, "Nachricht planen")
    [file] = [each for each in commands["schedule"]["options"] if each["name"] == "attachment"]
    assert file["description_localizations"]["de"] == "Eine Datei dazu"
    assert not {"de", "es"} & catalogues._in_use.keys()
    (translations / "es.po").unlink()
    assert await start() == 2


async def test_a_command_is_offered_only_where_it_is_of_use(live):
    await live.mod.slash(live.general, "count")
    contexts = {each["name"]: each["contexts"] for each in live.fake.commands}
    assert (contexts["schedule"], contexts["webhook"]) == ([0, 1], [0])


async def test_a_new_server_is_greeted_where_the_bot_may_write(live):
    await live.mod.slash(live.general, "count")
    server = live.fake.add_server("New")
    server.joined_at = live.clock.now()
    closed, lobby = server.add_channel("rules"), server.add_channel("lobby")
    closed.allow(server.everyone, send_messages=False)
    await live.fake.gateway.announce()
    [greeting] = await live.fake.until(lambda: lobby.messages)
    assert "zone" in greeting.text
    assert greeting.buttons
    await live.fake.gateway.emit("GUILD_CREATE", live.fake.gateway.announced[server.id])
    assert "Berlin" in (await server.owner.slash(lobby, "timezone", zone="Berlin")).text
    assert (lobby.messages, closed.messages, live.general.messages) == ([greeting], [], [])


async def test_a_channel_hidden_from_the_bot_keeps_its_name(live):
    staff = live.server.add_channel("staff")
    staff.allow(live.fake.bot, view_channel=False)
    answer = await live.mod.slash(staff, "schedule", when="in 1 hour", message="Hi")
    assert "I need the View Channel permission in #staff." in answer.text


async def test_a_block_in_front_of_discord_is_retried(club):
    await club.create()
    club.fake.fail(403, 40333)
    await club.run_for(minutes=10)
    assert club.general.texts == ["Hello"]


async def test_an_invalid_body_is_reported_with_its_field(club):
    await club.create()
    fault = {"_errors": [{"code": "URL_TYPE_INVALID_URL", "message": "Not a well formed URL."}]}
    errors = {"embeds": {"0": {"image": {"url": fault}}}}
    club.fake.fail(400, 50035, message="Invalid Form Body", errors=errors)
    await club.run_for(minutes=3)
    told = club.mod.dm.texts[-1]
    assert "Invalid Form Body (embeds 1 image url: Not a well formed URL)" in told


async def test_help_shows_the_options_and_a_request_has_the_apps_language(live, monkeypatch):
    languages, handle = [], live.app.chat.handle

    async def note_language(request):
        languages.append(request.language)
        return await handle(request)

    monkeypatch.setattr(live.app.chat, "handle", note_language)
    text = (await live.mod.slash(live.general, "help", command="pause")).text
    assert "`/pause id: [until:]`" in text
    assert "[until WHEN]" not in text
    live.mod.locale = "pt-BR"
    await live.mod.slash(live.general, "count")
    assert languages == ["en", "pt"]
