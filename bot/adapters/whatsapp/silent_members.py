"""Telling a list's owner that members ignore its prompts, and so get none of its posts."""

from datetime import timedelta

from bot.adapters.base import Context
from bot.adapters.whatsapp import window
from bot.adapters.whatsapp.directory import Directory
from bot.adapters.whatsapp.templates import POST_TEMPLATE
from bot.adapters.whatsapp.window import DAILY_PROMPTS, RECENT
from scheduler.i18n import Hint, ngettext
from scheduler.rooms import Address, Room
from storage.whatsapp import Chats, SendLog
from storage.whatsapp_lists import ListRecords

QUIET = timedelta(days=7)  # between two notices about one list


async def tell_owners(context: Context, directory: Directory) -> None:
    """Each owner hears when the number has grown. A list without one is told to the admins."""
    service, now = context.service, context.clock.now()
    for room, members in (await directory.lists()).items():
        note = f"whatsapp silent {room.id}"
        async with context.database.read() as tx:
            told, at = await tx.notes.get(note, now) or (0, 0)
            ignored = await SendLog(tx.connection).ignored_prompts(members)
            details = await ListRecords(tx.connection).get(room.id)
            silent = await Chats(tx.connection).among(
                [
                    chat
                    for chat, (count, last) in ignored.items()
                    if count > DAILY_PROMPTS or (count == DAILY_PROMPTS and last < now - RECENT)
                ]
            )
        count = sum(map(window.wants_posts, silent))
        if count < told:
            await service.notes.put(note, (count, at))
        elif count > told and now.timestamp() - at >= QUIET.total_seconds():
            text = _write_notice(room, count)
            if details.owner and details.owner.partition(":")[0] in service.platforms:
                await service.outbox.tell(Address(details.owner), text)
            else:
                await service.outbox.alert(note, text)
            await service.notes.put(note, (count, now.timestamp()))


def _write_notice(room: Room, count: int) -> str:
    return ngettext(
        "{count} member of {list} has ignored three prompts and gets no posts. I now ask weekly, "
        "and later monthly. A template reaches them without a reply: {hint}",
        "{count} members of {list} have ignored three prompts and get no posts. I now ask weekly, "
        "and later monthly. A template reaches them without a reply: {hint}",
        count,
        list=room.name,
        hint=Hint("lists", "template", room.name, POST_TEMPLATE),
    )
