"""What only some platforms let people do: reply to a message, forward one, name the bot."""

import pytest

from tests.conversations.drivers.discord import Discord
from tests.conversations.drivers.telegram import Telegram
from tests.conversations.drivers.terminal import Terminal
from tests.conversations.drivers.whatsapp import WhatsApp

_ORIGIN = {"type": "hidden_user", "sender_user_name": "Someone", "date": 1}


def only_on(*drivers):
    return pytest.mark.parametrize("chat", drivers, indirect=True, ids=lambda kind: kind.platform)


# Discord hears commands only, and the terminal has nobody else's messages.
where_words_are_heard = only_on(Telegram, WhatsApp, Terminal)
where_messages_are_sent = only_on(Telegram, WhatsApp)
where_there_are_people = only_on(Telegram, Discord, WhatsApp)


async def in_own_chat(person):
    """The person in their private chat, with no room in use."""
    if not person.driver.has_people:
        return person
    await person.say("/count")  # The bot has now seen them in the club.
    await person.dm.say("/use off")
    return person.dm


async def schedule_untimed(person, text):
    """/schedule with a text and no time."""
    chat = person.driver
    if chat.platform != "discord":
        return await person.say(f"/schedule {text}")
    chat.stage.locale.note_input(text)

    async def act():
        return await chat._whole(await person.account.slash(chat.club, "schedule", message=text))

    return await person._act(f"/schedule message:{text}", act())


async def reply(person, original, line):
    """Bob writes `original` in the room, and the person answers it with a command."""
    chat = person.driver
    chat.stage.locale.note_input(original, line)
    if chat.platform == "telegram":
        message = chat.club.say(chat.bob.account, original)
        acting = chat._after(person, lambda: chat.club.say(person.account, line, reply_to=message))
    else:
        message = chat.bob.account.type(original, group=chat.club)
        before = len(chat.club.seen)
        person.account.type(line, group=chat.club, quote=message)
        acting = chat._since(chat.club, before)
    return await person._act(f"{line} (in reply to: {original})", acting)


async def forward(person, text):
    """Forward a text to the bot's private chat."""
    chat, account = person.driver, person.account
    chat.stage.locale.note_input(text)
    if chat.platform == "telegram":
        extra = {"forward_origin": _ORIGIN}
        acting = chat._after(person, lambda: account.dm.say(account, text, extra=extra))
    else:
        before = len(account.seen)
        account.type(text, forwarded=True)
        acting = chat._since(account, before)
    return await person._act(f"(forwarded) {text}", acting)


async def reminded(person, **span):
    """Let time pass. Returns the latest private message to the person, if a new one has come."""
    chat = person.driver

    def latest():
        try:
            shown = chat.last_notice(person) if chat.has_people else chat.posts()[-1]
        except (IndexError, AttributeError):
            return None, None
        return shown, shown.native[0] if isinstance(shown.native, list) else shown.native

    _shown, before = latest()
    await chat.stage.run_for(**span)
    shown, after = latest()
    return None if after is before else chat.in_english(shown)
