"""Every word counts, a hint is what was meant, and what the bot shows it understands."""

import random
import tomllib

import pytest

from bot.commands.editing.edit import FIELDS
from bot.commands.registry import COMMANDS
from bot.commands.settings import SETTINGS
from bot.conversation.keywords import Keywords
from scheduler.i18n import Reader, _, pgettext
from scheduler.schedule import Query, Status
from scheduler.when import LANGUAGES
from tests.bot.commands.talk import restored
from tests.shared import ROOT
from tests.world import ADMIN, AUTHOR, MEMBER, ROOM

# What buttons and lists show: for each group and keyword, messages as (context|)text.
SHOWN = {
    "command": {
        "help": ["Help"],
        "help commands": ["All commands"],
        "edit": ["Edit"],
        "pause": ["Pause"],
        "resume": ["Resume"],
        "cancel": ["a schedule's button|Cancel"],
        "undo": ["Undo"],
        "sendnow": ["Send now"],
        "skip": ["Skip next"],
        "again": ["Schedule again"],
        "preview": ["Preview"],
        "history": ["History"],
        "settings": ["Settings"],
        "rooms": ["Rooms"],
        "scheduled": ["a button that lists schedules|List"],
        "queue": ["a button that lists the posting queue|Queue"],
        "done": ["a reminder's button|Done"],
    },
    "which": {
        **{
            name: [f"a schedule's status|{name}"]
            for name in (
                "scheduled",
                "paused",
                "completed",
                "failed",
                "cancelled",
                "active",
                "sent",
            )
        },
        "once": ["a kind of schedule|one-off"],
        "recurring": ["a kind of schedule|recurring"],
    },
    "field": {
        **{
            name: [name.title()]
            for name in ("time", "zone", "text", "title", "attachments", "room", "options")
        },
        "author": ["Author"],
        "campaign": ["Campaign"],
        "embeds": ["Embeds"],
        "repeat": ["Repeat and end"],
        "silent": ["a post's option|silent"],
        "pin": ["a post's option|pinned"],
        "private": ["a post's option|private"],
        "delete-after": ["a post's setting|Delete later", "a post's setting|Delete after"],
        "late-limit": ["a post's setting|Late limit"],
        "buttons": ["Link buttons"],
        "ahead": ["Notices ahead"],
        "rooms": ["Several rooms"],
    },
    "value": {
        "on": ["a button|On", "a setting|on"],
        "off": ["a button|Off", "a setting|off"],
        "default": ["Default"],
        "never": ["Never"],
        "always": ["Always"],
        "once": ["Only once"],
        "dmy": ["Day first"],
        "mdy": ["Month first"],
    },
    "setting": {
        "zone": ["Time zone"],
        "language": ["Language"],
        "date-order": ["Date order"],
        "clock": ["a setting|Clock"],
        "members-list": ["Members may list"],
        "tidy": ["Tidy up commands"],
        "quiet-hours": ["Quiet hours"],
    },
    "action": {
        "move": ["a queued post|Move"],
        "remove": ["a queued post|Remove"],
        "slots": ["the times at which a queue posts|Slots"],
    },
    "place": {
        name: [f"where a queued post goes|{label}"]
        for name, label in (
            ("first", "First"),
            ("last", "Last"),
            ("up", "Earlier"),
            ("down", "Later"),
        )
    },
    "topic": {
        "time": ["a help page on writing times|Times"],
        "variables": ["Variables"],
        "options": ["Options"],
        "commands": ["All commands"],
    },
    "role": {"author": ["a role|author"], "moderator": ["a role|moderator"]},
}


async def everything(world):
    query = Query(statuses=tuple(Status), order="id")
    found = (await world.service.lookup.find(world.caller(ADMIN), None, query)).schedules
    return found, (await world.service.access.enter(world.caller(ADMIN), ROOM)).settings


@pytest.fixture
def club(world):
    async def fill():
        await world.schedule("every tuesday 18:30", "Game night")
        await world.schedule("every thursday 19:00", "Book club meeting", by=AUTHOR)
        await world.schedule("December 27 10:00", "Winter market")

    return fill


async def test_an_unknown_word_is_never_dropped_in_silence(world, talk, database_file):
    """It is named in the reply or kept in a schedule, unless the line is refused without it."""
    chance, admin, dropped = random.Random(24), talk.dm(ADMIN), []
    await world.schedule("daily 9am 30 times")
    assert "Now using" in await admin.say(f"/use {ROOM}")
    await admin.say("/queue slots daily 12:00")
    for command in COMMANDS:
        info = command.info
        # A link adds its own word to /start, and only buttons hold a token.
        if info.name == "start" or info.target == "token":
            continue
        examples = [each for each in command.examples if "://" not in each]
        lines = [each.replace("12 13", "12").replace(" 12", " 1") for each in examples]
        lines = {f"/{info.name}", f"/{info.name} 1" * info.names_its_target, *lines} - {""}
        for line in sorted(lines):
            word, words = "".join(chance.choices("bcdfgkqvxz", k=7)), line.split()
            for at in {len(words), chance.randint(1, len(words))}:
                typed = " ".join([*words[:at], word, *words[at:]])
                with restored(database_file):
                    reply, after = await admin.say(typed), await everything(world)
                if word not in reply and word not in repr(after):
                    is_refused = admin.last.refused
                    with restored(database_file):
                        await admin.say(line)
                    if not (is_refused and admin.last.refused):
                        dropped.append((typed, reply))
    assert not dropped, "\n".join(map(str, dropped))


@pytest.mark.parametrize("language", LANGUAGES)
def test_what_is_shown_is_understood(language):
    reader, keywords = Reader.of(language), Keywords((language, "en"))
    for group, shown in SHOWN.items():
        for keyword, messages in shown.items():
            for message in messages:
                label = reader.plain(
                    pgettext(*message.split("|")) if "|" in message else _(message)
                )
                assert keywords.meaning(group, label) == keyword, label


def test_the_word_list_names_only_what_exists():
    listed = tomllib.loads((ROOT / "bot/conversation/keywords.toml").read_text())
    assert listed.keys() == set(LANGUAGES)
    for groups in listed.values():
        assert {key.split()[0] for key in groups["command"]} <= {c.info.name for c in COMMANDS}
        assert groups["field"].keys() <= {each.name for each in FIELDS}
        assert groups["setting"].keys() <= {each.name for each in SETTINGS}


@pytest.mark.parametrize(
    ("typed", "shown", "changed"),
    [
        ("/pause 1 from Jan 4 to Jan 20", "Paused from Mon 4 Jan 00:00 until Thu 21 Jan", [1]),
        ("/skip 1 Jan 5 and Jan 19", "Tue 5 Jan 18:30, Tue 19 Jan 18:30.", [1]),
        ("/skip 1 Jan 5 and Jan 20", "no post to come on Wed 20 Jan", []),
        ("skip the next two game nights", "Tue 22 Dec 18:30, Tue 29 Dec 18:30.", [1]),
        ("pause all except book club", "#3 · Winter market", [1, 3]),
        ("Pause Author's posts", "Paused #2", [2]),
        ("/cancel all next week", "only leaves out Mon 21 Dec", []),
        ("cancel game night next week", "Skipped a post of #1", [1]),
        ("/resume game night except friday", "", []),
        ("make game night every other week", "every 2 weeks on Tuesday at 18:30", [1]),
        ("no game night next week", "Skipped a post of #1", [1]),
        ("No game night!", "When should I post it?", []),
        ("Book club is great, show up!", "When should I post it?", []),
        ("send the 27th now", "Which schedule?", []),
        ("/queue post at 6pm instead of noon", "I queued nothing", []),
        ("skip everything on tuesday", "Skipped posts of #1.", [1]),
        ("/skip 1 2 next week", "Skipped posts of #1 and #2", [1, 2]),
        ("/skip 1 2 tuesday", "#2 has no post to come", [1]),
        ("Add your name to the book club", "Or is this a post?", []),
        ("Stop by the winter market", "Or is this a post?", []),
        ("Sale starts tomorrow, bring a book", "Shall I schedule this", []),
        ("Hello all, see you at the market", "Or is this a post?", []),
        ("/cancel 1-3", "Cancelled #1, #2 and #3", [1, 2, 3]),
        ("/schedule blorp | Hello", "Try: /help schedule", []),
        ("/feed ad", "Try: /help feed", []),
        ("pin game night", "pinned", [1]),
        ("Cancel game night?", "Is this what you meant?", []),
        ("what have we got between now and the 25th", "2 schedules for", []),
        ("/scheduled from now to the 25th", "2 schedules for", []),
        ("what is there that is not Author's?", "I could not use “not”", []),
        ("which posts aren't Author's?", "I could not use “aren't”", []),
        ("what is on tuesday or maybe on thursday?", "I could not use", []),
        ("when is the winter market?", "#3 · Sun 27 Dec", []),
        ("/edit 3 Doors open tomorrow", "Try: /edit 3 text Doors open tomorrow", []),
        ("/edit 1 silent perhaps", "Try: /help edit", []),
        ("/queue every day at 9am", "I queued nothing", []),
        ("/fed add https://example.org/secret.ics", "Try: /feed", []),
    ],
)
async def test_an_order_does_all_that_it_says_or_nothing(world, talk, club, typed, shown, changed):
    await club()
    user = talk.dm()
    await user.say(f"/use {ROOM}")
    reply = await user.say(typed)
    assert shown in reply
    assert "secret" not in reply
    schedules, _settings = await everything(world)
    assert len(schedules) == 3
    assert [each.id for each in schedules if each.version > 1] == changed


@pytest.mark.parametrize(
    ("typed", "offered", "shown"),
    [
        ("The market is off, please delete it", "Cancel #3 · Winter market", "Cancelled #3"),
        ("the hall is shut so pause game night and book club", "Pause #1 and #2", "Paused #1 and"),
        ("cancle the market one", "Cancel #3", "Cancelled #3"),
        ("add a ★ to the end of the market post", "Edit #3", "│ Winter market ★\n"),
        ("the market post should say Spring instead of Winter", "Edit #3", "│ Spring market\n"),
        ("If it snows, delete the market", "Cancel #3", "Cancelled #3"),
        ("no game night on Jan 5, we are away", "Skip #1 · Game night · Tue 5 Jan", "Tue 5 Jan"),
        ("/pause game night blorp until Jan 5", "Pause #1", "Paused until Tue 5 Jan"),
        ("we are away so pause everything except the market", "Pause #1 and #2", "Paused #1 and"),
        ("/edit 1 Winter is coming", "Edit #1", "│ Winter is coming\n"),
        ("games at 8pm from now on", "Move #1", "every Tuesday at 20:00"),
    ],
)
async def test_other_words_change_nothing_until_a_button_is_pressed(
    world, talk, club, typed, offered, shown
):
    await club()
    user = talk.dm()
    await user.say(f"/use {ROOM}")
    before = await everything(world)
    assert f"1. {offered}" in await user.say(typed)
    assert await everything(world) == before
    assert shown in await user.press(user.buttons[0])


async def test_it_is_what_was_last_made_or_shown(world, talk, club):
    await club()
    user = talk.dm()
    await user.say(f"/use {ROOM}")
    await user.say("/show 2")
    assert "Paused #2" in await user.say("pause it")
    await world.run_for(minutes=1)
    await user.say("/schedule tomorrow 9am Tea")
    assert "Changed #4" in await user.say("make it 8pm")


async def test_the_history_of_some_days_leaves_out_the_others(world, mod, club):
    await club()
    await world.run_for(days=6)
    for typed in ("/history tuesday", "/history Dec 22", "/history 1 Dec 22"):
        reply = await mod.say(typed)
        assert ("Tue 22 Dec 18:30" in reply, "Thu 24 Dec" in reply) == (True, False)
    assert "no post on Thu 24 Dec" in await mod.say("/history 1 thursday")


async def test_a_reply_means_its_schedule_and_talk_gets_no_answer(world, talk, mod, club):
    await club()
    card = {"reply_to": "77", "reply_to_own": await mod.say("/show 3")}
    assert "Sun 27 Dec 2026 20:00" in await mod.say("make it 8pm", **card)
    await world.run_for(days=4)
    post = {"reply_to": "1", "reply_to_own": "Game night #3"}
    for words in (
        "Count me in",
        "Hold on",
        "not this week",
        "8pm",
        "No game night tomorrow?",
        "see you there",
    ):
        assert await mod.say(words, **post) is None
    assert await talk.user(MEMBER).say("cancel", **post) is None
    assert "Paused #1" in await mod.say("pause it", **post)


async def test_done_and_a_time_act_on_the_reminder_that_they_reply_to(world, talk):
    user = talk.dm(ADMIN)
    await user.say("/remind me in 5 minutes Tea")
    await user.say("/remind me in 6 minutes Cake")
    await user.say(f"/use {ROOM}")
    assert "#2" in await user.say("what are my reminders?")
    await world.run_for(minutes=10)
    assert "(in 2 minutes)" in await user.say("snooze for 2", reply_to="1", reply_to_own="Tea")
    assert "Snoozed #1" in await user.say("in an hour", reply_to="1", reply_to_own="Tea")
    assert "Marked #1 as done" in await user.say("done", reply_to="1", reply_to_own="Tea")


async def test_keywords_are_typed_in_the_rooms_language(world, mod, club):
    await club()
    await mod.say("/settings language de")
    for typed in ("/edit 1 zeit 20:00", "/edit 1 stumm an", "/settings aufräumen an"):
        await mod.say(typed)
    await mod.say("lösche 2", addressed=True)
    await mod.say("/poll morgen 9 Uhr | Wohin? | See | Wald | mehrfach")
    (game, book, _market, poll), settings = await everything(world)
    assert (game.next_at.hour, game.message.options.silent, settings.tidy) == (20, True, True)
    assert book.status is Status.CANCELLED
    assert poll.message.content.poll.answers == ("See", "Wald")


async def test_a_question_with_not_is_refused_in_another_language(world, talk, club):
    await club()
    user = talk.dm()
    await user.say("/settings language me it")
    await user.say(f"/use {ROOM}")
    reply = await user.say("fammi vedere i post che non sono di Author")
    assert "non" in reply.partition("«")[2] + reply.partition("“")[2]
    assert "Book club" not in reply
