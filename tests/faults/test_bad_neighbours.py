"""The real process goes on posting for a bystander beside every input that once stopped it."""

import json

from tests.bot.transfer.test_limits import exported, workbook_of_one_shared_string
from tests.fakes.clock import START
from tests.fakes.telegram import FakeTelegram
from tests.process import eventually, running

DEEP = json.loads("[" * 220 + "]" * 220)
COMMANDS = [
    f"/schedule in 3 seconds | {json.dumps({'embeds': [{'title': 'x', 'a': DEEP}]})}",
    "/schedule in 3 seconds | " + "*a " * 1_300,
    "/schedule every minute | Often",
    *(f"/skip 3 {day} January" for day in range(1, 11)),
]
FIELDS = [
    {"author": {"id": "telegram:" + "7" * 6_000}},
    {"skips": [START.isoformat()] * 150_000},
    {"content": {"text": {"plain": "*a " * 200_000}}},
]
# This only tells a post that was held up from one that was not. The benchmarks measure lateness.
HELD_UP = 5  # seconds


async def test_a_bystander_is_not_held_up(tmp_path):
    files = [exported(**each).encode() for each in FIELDS] + [workbook_of_one_shared_string()]
    async with FakeTelegram() as telegram, running(tmp_path, **telegram.settings) as bot:
        ann = telegram.user("Ann")
        club = telegram.group("Club", admins=[ann])
        ann.dm.say(ann, "/count")
        await eventually(lambda: ann.dm.posts)  # Starting up is no part of being held up.
        command = club.say(ann, "/schedule in 6 seconds On time")
        await eventually(lambda: club.posts)

        strangers = [telegram.user("Stranger") for _ in range(1 + len(files))]
        for text in COMMANDS:
            strangers[0].dm.say(strangers[0], text)
        for stranger, data in zip(strangers[1:], files, strict=True):
            stranger.dm.say(stranger, "/import", file=telegram.file("document", data, "plan"))
        for group in [telegram.group("Throttled") for _ in range(32)]:
            telegram.fail(429, chat=group, times=None, retry_after=60)
            group.say(telegram.user("Talker"), "/count")

        await eventually(lambda: all(each.dm.posts for each in strangers))
        [post] = await eventually(lambda: [each for each in club.posts if each.text == "On time"])
        assert post.at - command.at < 6 + HELD_UP
        assert "Traceback" not in bot.log
        assert " ERROR " not in bot.log
