import re

import pytest

from bot.adapters.discord.examples import with_options
from scheduler.text import Text
from tests.fakes.clock import START


@pytest.mark.parametrize(
    ("neutral", "expected"),
    [
        ("Try: /schedule in 1 minute Hello", "Try: /schedule when:in 1 minute message:Hello"),
        ("/poll 11am | Lunch? | A | B", "/poll when:11am question:Lunch? answers:A | B"),
        ("/campaign daily | Hi | title: Roof", "/campaign when:daily message:Hi title:Roof"),
        ("/pause 12 until January 4", "/pause id:12 until:January 4"),
        ("/scheduled paused mine rent", "/scheduled status:paused mine:True words:rent"),
        ("/roles author @ana", "/roles grant who:@ana role:author"),
        ("/template save hi Hi all", "/template save name:hi message:Hi all"),
        ("More: /help time, /help all", "More: /help command:time, /help command:all"),
        ("Set it with /edit 12 pin on.", "Set it with /edit id:12 field:pin value:on."),
    ],
)
def test_a_suggested_command_names_its_options(neutral, expected):
    assert with_options(Text(neutral), START).plain == expected


@pytest.mark.parametrize(
    "text",
    [
        Text("│ Try: /show 12"),
        Text("#1").styled("bold") + " Sun 20 Dec · Try: /show 12",
        Text("To use it: /schedule webhook:herald"),
        Text("Authors named with /roles can. Try: /rooms"),
        Text("Try: /show me more"),
    ],
)
def test_users_words_and_prose_stay_as_they_are(text):
    assert with_options(text, START) == text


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
