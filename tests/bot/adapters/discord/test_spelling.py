import re
from functools import partial

import pytest

from bot.adapters.discord.options import spell
from scheduler.i18n import Hint, Reader
from tests.discord_menu import MENU


@pytest.mark.parametrize(
    ("hint", "expected"),
    [
        (Hint("schedule", "in 1 minute", "Hello"), "/schedule when:in 1 minute message:Hello"),
        (Hint("schedule", "9am", "|", "5 seats"), "/schedule when:9am message:5 seats"),
        (Hint("schedule", "webhook:", "herald"), "/schedule webhook:herald"),
        (
            Hint("poll", "11am", "|", "Lunch?", "|", "A", "|", "B"),
            "/poll when:11am question:Lunch? answers:A | B",
        ),
        (
            Hint("campaign", "daily", "|", "Hi", "|", "title:", "Roof"),
            "/campaign when:daily message:Hi title:Roof",
        ),
        (Hint("pause", 12, "until", "January 4"), "/pause id:12 until:January 4"),
        (Hint("cancel", 12, 13), "/cancel id:12 13"),
        (
            Hint("scheduled", "paused", "mine", "rent"),
            "/scheduled status:paused mine:True words:rent",
        ),
        (Hint("roles", "author", "@ana"), "/roles grant who:@ana role:author"),
        (Hint("roles"), "/roles list"),
        (Hint("link", 2, "to", 1), "/link from:2 room:1"),
        (Hint("timezone", "me", "New York"), "/timezone me:True zone:New York"),
        (Hint("template", "save", "hi", "Hi all"), "/template save name:hi message:Hi all"),
        (Hint("edit", 12, "pin", "on"), "/edit id:12 field:pin value:on"),
        (Hint("export", "pdf"), "/export"),
    ],
)
def test_a_suggested_command_names_its_options(hint, expected):
    assert Reader(spell=partial(spell, MENU)).plain(hint) == expected


async def test_users_words_and_prose_stay_as_they_are(live):
    await live.create(title="Try: /show 12")
    assert "Try: /show 12" in (await live.mod.slash(live.general, "show", id="1")).text
    await live.mod.slash(live.general, "template save", name="hi", message="With /show 12, or")
    assert "With /show 12, or" in (await live.mod.slash(live.general, "template list")).text


async def test_a_suggested_command_works_as_it_is_shown(live):
    async def paste(answer):
        command, options = re.search(r"`/(\w+) (.+?)`", answer.text).groups()
        named = dict(re.findall(r"([a-z]+):(.+?)(?= [a-z]+:|$)", options))
        return await live.mod.slash(live.general, command, **named)

    assert "Scheduled #1" in (await paste(await live.mod.slash(live.general, "start"))).text
    await live.run_for(minutes=2)
    assert live.general.texts == ["Hello"]
    ended = await live.mod.slash(live.general, "edit", id="1")
    assert "Scheduled #2" in (await paste(ended)).text
