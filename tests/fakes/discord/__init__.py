"""Discord on loopback: its REST API and its gateway, and users to act as.

    async with fake_discord(clock) as fake:           # without a clock, it keeps real time
        club = fake.add_server("Club")
        general = club.add_channel("general")         # or kind="news", "forum", "voice"
        mod = club.add_user("Mod", manage_messages=True)
        ...                                           # Config(discord=fake.config), or
        ...                                           # tests.process.running(path, **fake.settings)
        answer = await mod.slash(general, "schedule", when="in 1 hour", message="Hello")
        answer.text, answer.labels, answer.form       # what only Mod sees
        await mod.press(answer, "Cancel")
        await mod.say(general, "/edit 1 time 9am")    # a line as typed on other platforms
        general.texts                                 # what everyone sees

Acting waits until the bot is listening, and returns with the first thing that the user is shown.
Later messages join `answer.messages`: `await fake.until(condition)` waits for anything.

Faults hit the next requests that post a message, or those that match `on="GET /guilds"`:

    fake.fail(502)  fake.fail(403, code=50013)  fake.throttle(7.5)  fake.hang()
    fake.drop()                       # posts, then cuts the connection
    fake.fail(500, posted=True)  fake.hang(posted=True)  fake.drop(posted=False, times=3)
    fake.latency = 0.2                # real seconds before every answer
    await fake.go_down(); await fake.come_up()        # nothing listens on the port
    await fake.gateway.disconnect(); fake.gateway.open = False
    await fake.gateway.ask_to_reconnect(); await fake.gateway.invalidate()    # opcodes 7 and 9
    fake.gateway.silent = True        # acting returns at once, and a resume replays it

A nonce is remembered for `fake.nonce_memory`. Bodies are checked against Discord's public
specification where it is present, and against the limits that it omits; leaving the context
fails if any was refused for that.
"""

import asyncio
from contextlib import asynccontextmanager, suppress

from tests.fakes.discord.server import FakeDiscord


@asynccontextmanager
async def fake_discord(clock=None):
    fake = FakeDiscord(clock)
    await fake.come_up()
    try:
        yield fake
    finally:
        await fake.go_down()
    assert not fake.violations, fake.violations


@asynccontextmanager
async def listening(fake, adapter):
    """The adapter on the fake's gateway. Yields the task that listens."""
    task = asyncio.create_task(adapter.listen())
    try:
        yield task
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task
        await fake.until(lambda: not fake.gateway.sockets)
