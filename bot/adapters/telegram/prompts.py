"""The messages with which the bot opens a reply in someone's input field.

A command that is typed into that reply quotes the prompt, which must not become its post.
"""

from collections.abc import Iterable
from datetime import timedelta

from telegram import Message

from bot.adapters.base import Context
from bot.adapters.telegram.ids import message_key, our_id
from scheduler.delivery import lanes_of

SHOWN_FOR = timedelta(minutes=15)
_KEEP = timedelta(days=2)  # A command can wait for a day while the bot is down.
_MARGIN = timedelta(minutes=5)


async def remember_prompts(context: Context, keys: Iterable[str]) -> None:
    for key in keys:
        await context.service.notes.put(f"telegram prompt {key}", True, _KEEP)


async def is_prompt(context: Context, message: Message) -> bool:
    """Whether one of the bot's own messages is a prompt."""
    if not message.text or message.reply_markup:
        return False
    if await context.service.notes.get(f"telegram prompt {message_key(message)}"):
        return True
    # Earlier releases kept no record of a prompt, but they did schedule its removal.
    _posts, chores = lanes_of(our_id(message.chat_id))
    async with context.database.write() as tx:
        waiting = await tx.deliveries.open_in(chores)
    return any(
        chore.schedule_id is None
        and chore.payload is not None
        and message_key(message) in chore.payload.message_ids
        and abs(chore.due_at - message.date - SHOWN_FOR) < _MARGIN
        for chore in waiting
    )
