"""A Bot API server on loopback, and the people who use it.

    async with FakeTelegram(clock) as telegram:       # without a clock, real time
        ann, bob = telegram.user("Ann"), telegram.user("Bob")
        club = telegram.group("Club", admins=[ann], members=[bob])
        async with open_app(Config(database=…, telegram=telegram.config), ["telegram"], …) as app:
            command = club.say(ann, "/schedule in 1h Hello")
            await app.adapters["telegram"].catch_up()     # or run its `listen`
            club.press(ann, "Cancel")
            club.last.text, club.last.buttons, club.texts, ann.alerts

For a real process, pass `**telegram.settings` to `tests.process.running`.

| To | Use |
|---|---|
| make chats | `telegram.group`, `telegram.channel`, `user.dm`; `chat.room` is our id for one |
| act | `Chat.say`, `album`, `edit`, `react`, `press`, `delete`, `discuss`, `share` |
| change a chat | `Chat.add_bot`, `remove_bot`, `set_status`, `toggle_topic`, `upgrade` |
| attach | `telegram.file("photo", data)`, `poll("Lunch?", "Yes", "No")` |
| look | `Chat.messages`, `posts`, `texts`, `last`, `pinned`; `telegram.calls`, `menu_of` |
| break | `telegram.fail`, `mend`, `latency`, `await down()`, `await up()` |

Lengths, entity offsets, rights, privacy mode and rate limits are enforced. A request that breaks
the public specification, where that is present, fails the test when the server closes.
"""

from tests.fakes.telegram.chats import Chat, Message, User, poll
from tests.fakes.telegram.server import FakeTelegram

__all__ = ["Chat", "FakeTelegram", "Message", "User", "poll"]
