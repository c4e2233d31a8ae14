"""What is Discord's own about a conversation: deadlines, pickers, forms and private replies."""

import asyncio
import logging

import pytest

from bot.adapters.discord import slash
from bot.adapters.discord.interactions import DEFER_AFTER
from bot.chat import CommandInfo, Reply
from bot.conversation.command import Command
from scheduler.content import Button, Content
from scheduler.roles import Role
from scheduler.store import StoreUnavailable
from scheduler.text import Text
from tests.fakes.discord.bodies import COMMAND_SIZE, command_size

EPHEMERAL = 64


@pytest.fixture
async def stall(live, monkeypatch):
    """Runs an action whose handling outlasts the deadline, and returns its answer."""

    async def run(action, method="handle"):
        started, go = asyncio.Event(), asyncio.Event()
        usual = getattr(live.app.chat, method)

        async def slow(*arguments):
            started.set()
            await go.wait()
            return await usual(*arguments)

        with monkeypatch.context() as patch:
            patch.setattr(live.app.chat, method, slow)
            acting = asyncio.create_task(action)
            await started.wait()
            live.clock.advance(seconds=DEFER_AFTER)
            await live.fake.until(lambda: all(a.responded for a in live.fake.answers.values()))
            go.set()
            return await acting

    return run


async def test_a_new_command_appears_by_itself(club, monkeypatch):
    async def echo(call):
        return Reply(text=call.args)

    added = Command(CommandInfo("echo", "WORDS", "Say it back", Role.MEMBER), echo)
    monkeypatch.setattr(club.adapter, "commands", lambda: [added])
    async with club.listening():
        answer = await club.member.slash(club.general, "echo", text="**Hi** there")
    assert answer.text == "**Hi** there"
    assert "take" not in [each["name"] for each in club.fake.commands]


async def test_no_command_passes_discords_size_however_it_is_translated(club):
    def at_its_longest(part):
        options = [at_its_longest(each) for each in part.get("options", [])]
        return part | {"description_localizations": {"de": "x" * 100}, "options": options}

    for command in slash.definitions(club.app.chat.menu("discord")):
        assert command_size(at_its_longest(command)) <= COMMAND_SIZE


async def test_a_confirmation_is_private_pings_nobody_and_needs_no_look_up(live):
    text = f"Hi {live.member.mention}"
    answer = await live.mod.slash(live.general, "schedule", when="tomorrow 9am", message=text)
    [message] = answer.messages
    assert live.member.mention in message.text
    assert "<t:1797757200" in message.text
    assert (message.flags & EPHEMERAL, message.pings, live.general.messages) == (64, set(), [])
    assert not live.fake.calls("GET /(channels|guilds)")


async def test_a_redelivered_interaction_schedules_once(live, caplog):
    answer = await live.mod.slash(live.general, "schedule", when="in 1 minute", message="Once")
    await live.fake.gateway.emit("INTERACTION_CREATE", answer.payload)
    await live.fake.until(lambda: len(live.fake.calls("POST /interactions")) == 2)
    await live.run_for(minutes=2)
    assert live.general.texts == ["Once"]


async def test_slow_work_is_deferred_and_a_form_then_waits_behind_a_button(live, stall):
    answer = await stall(live.mod.slash(live.general, "schedule", when="in 1 hour"))
    assert (answer.deferred, answer.form, answer.messages[0].flags) == (True, None, EPHEMERAL)
    form = await live.mod.press(answer, "Fill in…")
    done = await stall(live.mod.submit(form, message="One\nTwo"))
    assert done.deferred
    assert "Scheduled #1" in done.text
    cancelled = await stall(live.mod.press(done, "Cancel"))
    assert cancelled.deferred
    assert "Undo" in cancelled.labels


async def test_slow_completion_offers_nothing_in_time(live, stall):
    assert await stall(live.mod.complete(live.general, "schedule", "when", "9am"), "suggest") == {}


async def test_a_database_outage_is_answered(live, monkeypatch):
    async def fail(request):
        raise StoreUnavailable("gone")

    monkeypatch.setattr(live.app.chat, "handle", fail)
    assert "cannot reach my database" in (await live.mod.slash(live.general, "count")).text


async def test_a_long_reply_is_split_with_its_buttons_last(live, monkeypatch):
    async def long(request):
        same = (Button("Again", "/help"),)
        return Reply(text=Text("word " * 500), buttons=(same,) * 27)

    monkeypatch.setattr(live.app.chat, "handle", long)
    answer = await live.mod.slash(live.general, "help")
    await live.fake.until(lambda: len(answer.messages) == 3)
    assert [len(each.buttons) for each in answer.messages] == [0, 25, 2]
    assert answer.text.split() == ["word"] * 500
    assert all(each.flags & EPHEMERAL for each in answer.messages)


async def test_a_public_notice_is_never_replaced_by_a_private_reply(live):
    await live.create("Secret plans")
    button = {"type": 2, "style": 2, "label": "Pause", "custom_id": "0:/pause 1"}
    body = {"content": "Notice", "components": [{"type": 1, "components": [button]}]}
    notice = live.fake.post(live.general, live.fake.bot, body)
    answer = await live.mod.press(notice, "Pause")
    assert (live.general.texts, answer.messages[0].flags & EPHEMERAL) == (["Notice"], EPHEMERAL)


async def test_the_rights_in_the_picked_channel_count(live):
    staff = live.server.add_channel("staff")
    staff.allow(live.member, manage_messages=True)
    staff.allow(live.server.bot_role, view_channel=False)
    options = {"when": "in 1 minute", "message": "Hi", "channel": staff}
    answer = await live.member.slash(live.general, "schedule", **options)
    assert "I need the View Channel permission in #staff" in answer.text
    del staff.overwrites[live.server.bot_role]
    await live.member.slash(live.general, "schedule", **options)
    await live.run_for(minutes=1)
    assert (staff.texts, live.general.texts) == (["Hi"], [])


async def test_a_hidden_channel_is_in_no_list_and_no_completion(live):
    hidden, others = live.server.add_channel("hidden"), []
    hidden.allow(live.mod, view_channel=False)
    await live.create("Surprise", hidden, by=live.server.owner)
    for number in range(6):
        others.append(live.server.add_channel(f"room-{number}"))
        await live.create(f"Open {number}", others[-1])
    live.fake.requests.clear()
    listed = await live.mod.slash(live.general, "scheduled", server=True)
    assert (listed.text.count("Open"), "Surprise" in listed.text) == (6, False)
    assert len(live.fake.calls("GET /(channels|guilds)")) <= 6
    assert await live.mod.complete(live.general, "show", "id", "1") == {}
    assert "There is no #1 here" in (await live.mod.slash(live.general, "show", id="1")).text


async def test_a_command_in_a_thread_posts_there_in_the_servers_zone(live):
    thread = live.general.add_thread("Plans")
    await live.mod.slash(live.general, "timezone", zone="Tokyo")
    await live.mod.slash(thread, "schedule", when="21:01", message="{room}")
    await live.run_for(minutes=1)
    assert thread.texts == ["Plans"]


async def test_a_forums_tag_is_offered_and_applied(live):
    forum = live.server.add_channel("ideas", "forum")
    forum.tags = {"Weekly": live.fake.snowflake(), "Bug": live.fake.snowflake()}
    offered = await live.mod.complete(live.general, "schedule", "tag", "we", channel=forum)
    assert offered == {"Weekly": "Weekly"}
    options = {"when": "in 1 minute", "message": "Hi", "channel": forum}
    assert (
        "Pick a forum" in (await live.mod.slash(live.general, "schedule", tag="x", **options)).text
    )
    await live.mod.slash(live.general, "schedule", tag="weekly", **options)
    await live.run_for(minutes=1)
    assert [each.applied_tags for each in forum.threads] == [[forum.tags["Weekly"]]]


async def test_schedule_this_copies_everything_and_outlives_the_original(live):
    sticker = live.fake.add_sticker()
    poll = {"question": {"text": "Lunch?"}, "answers": [{"poll_media": {"text": "Yes"}}]}
    cards = [{"title": "Card"}, {"type": "link", "title": "A link's preview"}]
    original = live.member.write(
        live.general,
        "**Hi**",
        [("SPOILER_a.png", b"png")],
        embeds=cards,
        sticker_ids=[sticker],
        poll=poll,
    )
    form = await live.mod.menu(original)
    live.general.messages.clear()
    live.fake.expire_files()
    await live.mod.submit(form, when="in 1 minute")
    preview = await live.mod.slash(live.general, "preview", id="1")
    await live.fake.until(lambda: len(preview.messages) == 2)
    assert preview.messages[1].files == original.files
    assert all(each in preview.text for each in ("Lunch?", "Sticker: wave"))
    await live.run_for(minutes=2)
    first, second = live.general.messages
    assert (first.text, first.files, first.body["sticker_ids"]) == (
        "**Hi**",
        original.files,
        [sticker],
    )
    assert [each["title"] for each in first.embeds] == ["Card"]
    assert second.body["poll"]["answers"] == poll["answers"]


async def test_a_file_that_cannot_be_downloaded_is_named(live):
    live.fake.fail(404, on="GET /files")
    options = {"when": "in 1 hour", "message": "Hi", "attachment": ("map.png", b"png")}
    answer = await live.mod.slash(live.general, "schedule", **options)
    assert "I could not download map.png" in answer.text


async def test_a_text_too_long_for_a_form_is_not_cut(live):
    await live.create(Content(embeds=({"description": "a" * 4096},)))
    answer = await live.mod.slash(live.general, "edit", id="1", field="embeds", value="1")
    assert answer.form is None
    assert "A Discord form holds 4,000 characters" in answer.text


async def test_options_spell_the_command_as_it_is_typed_elsewhere(live, monkeypatch):
    async def echo(request):
        return Reply(text="You said " + request.content.text)

    monkeypatch.setattr(live.app.chat, "handle", echo)
    for line in (
        "/edit 12 text Two **more** seats",
        "/pause 12 until January 4",
        "/preview 12 3",
        "/scheduled paused recurring mine the rent",
        "/timezone me New York",
        "/settings here language de",
        "/template save hello Good morning",
    ):
        assert (await live.mod.say(live.general, line)).text == f"You said {line}"


async def test_an_answer_that_discord_refuses_is_owned_up_to(live):
    live.fake.fail(413, code=40005, on="PATCH /webhooks")
    await live.create()
    answer = await live.mod.slash(live.general, "export")
    assert answer.deferred  # an upload could outlast the deadline
    assert "Discord refused to show" in answer.text


async def test_no_log_holds_a_text_or_a_token(club, caplog):
    caplog.set_level(logging.DEBUG, "discord")
    caplog.set_level(logging.DEBUG, "bot")
    async with club.listening():
        await club.mod.slash(club.general, "schedule", when="in 1 minute", message="Surprise")
        club.fake.throttle(1)
        await club.run_for(minutes=2)
    assert club.general.texts == ["Surprise"]
    assert not any(each in caplog.text for each in ("Surprise", club.fake.token, "token-"))
