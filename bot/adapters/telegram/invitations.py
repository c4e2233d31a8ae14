"""The ways in which /start offers to bring the bot into a group or a channel."""

from typing import Any

from telegram import (
    ChatAdministratorRights,
    KeyboardButton,
    KeyboardButtonRequestChat,
    ReplyKeyboardMarkup,
    User,
)

from scheduler.content import Button
from scheduler.i18n import Reader, _

PICK_CHAT = "/pickchat"  # The adapter answers this press itself.
PICK_PROMPT = _("Pick it with the buttons below. I will then run it from this chat.")

_GROUP_RIGHTS = ("delete_messages", "pin_messages", "manage_topics")
_CHANNEL_RIGHTS = ("post_messages", "edit_messages", "delete_messages")


def invitation_buttons(me: User) -> list[list[Button]]:
    group = f"{me.link}?startgroup&admin={'+'.join(_GROUP_RIGHTS)}"
    channel = f"{me.link}?startchannel&admin={'+'.join(_CHANNEL_RIGHTS)}"
    return [
        [Button(_("Add to a group"), url=group), Button(_("Add to a channel"), url=channel)],
        [Button(_("Pick a chat to run from here"), PICK_CHAT)],
    ]


def chat_picker(reader: Reader) -> ReplyKeyboardMarkup:
    """Telegram lists the chats that the user runs, and adds the bot to the one that is picked."""
    # Only a forum has the right to manage topics, so asking for it would hide the other groups.
    choices = ((_("A group"), False, _GROUP_RIGHTS[:2]), (_("A channel"), True, _CHANNEL_RIGHTS))
    keys = []
    for number, (label, is_channel, names) in enumerate(choices):
        held: dict[str, Any] = {f"can_{name}": True for name in ("manage_chat", *names)}
        rights = ChatAdministratorRights(**ChatAdministratorRights.no_rights().to_dict() | held)
        request = KeyboardButtonRequestChat(
            number, is_channel, user_administrator_rights=rights, bot_administrator_rights=rights
        )
        keys.append(KeyboardButton(reader.plain(label), request_chat=request))
    return ReplyKeyboardMarkup([keys], resize_keyboard=True, one_time_keyboard=True)
