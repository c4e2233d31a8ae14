"""What people are in a chat, as Telegram tells it."""

from telegram import ChatMember, ChatMemberAdministrator, ChatMemberRestricted

from bot.adapters.telegram.api import Api
from bot.adapters.telegram.failures import Failure
from bot.adapters.telegram.ids import our_id
from scheduler.platform import Absence
from scheduler.roles import Role
from scheduler.rooms import Room


def role_of(member: ChatMember) -> Role:
    # A channel's admin who may not post there must not get to do so through the bot.
    if isinstance(member, ChatMemberAdministrator) and member.can_post_messages is False:
        return Role.MEMBER
    if member.status in (ChatMember.OWNER, ChatMember.ADMINISTRATOR):
        return Role.MODERATOR
    if isinstance(member, ChatMemberRestricted):
        return Role.MEMBER if member.is_member else Role.NONE
    return Role.MEMBER if member.status == ChatMember.MEMBER else Role.NONE


def absence_of(member: ChatMember) -> Absence | None:
    if role_of(member) is not Role.NONE:
        return None
    return "banned" if member.status == ChatMember.BANNED else "left"


async def fetch_member(api: Api, user: int, room: Room) -> ChatMember | None:
    """None if Telegram will not say. Raises `Failure` if it is not answering."""
    try:
        return await api.call(api.chat.get_chat_member(room.native_id, user))
    except Failure:  # Telegram guarantees that look-up only to a bot that is an admin.
        admins = await fetch_administrators(api, room)
        return next((each for each in admins if each.user.id == user), None)


async def fetch_role(api: Api, user: int, room: Room) -> Role | None:
    member = await fetch_member(api, user, room)
    return role_of(member) if member else None


async def fetch_administrators(api: Api, room: Room) -> list[ChatMember]:
    """The people among them. Raises `Failure` if Telegram is not answering."""
    try:
        admins = await api.call(api.chat.get_chat_administrators(room.native_id))
    except Failure as failure:
        if failure.refused:
            return []
        raise
    return [each for each in admins if not each.user.is_bot]


async def fetch_moderators(api: Api, room: Room) -> list[str]:
    """Their ids, the owner's first. Raises `Failure` if Telegram is not answering."""
    admins = await fetch_administrators(api, room)
    admins.sort(key=lambda each: each.status != ChatMember.OWNER)
    return [our_id(each.user.id) for each in admins if role_of(each) is Role.MODERATOR]


async def reads_all_messages(api: Api, room: Room) -> bool:
    """False if the bot may be in privacy mode, where it gets only commands and replies to itself.

    `getMe` is no guide: a group keeps the mode that the bot had when it joined.
    """
    try:
        if room.kind != "group":
            return True
        return await fetch_role(api, (await api.me()).id, room) is Role.MODERATOR
    except Failure:
        return False
