"""Telling a list's owner that members ignore its prompts, and so get none of its posts."""

from datetime import timedelta

from bot.adapters.whatsapp import window
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.directory import Contacts
from bot.adapters.whatsapp.templates import POST_TEMPLATE
from bot.adapters.whatsapp.window import DAILY_PROMPTS, RECENT
from scheduler.i18n import Hint, ngettext
from scheduler.rooms import Address, Room

QUIET = timedelta(days=7)  # between two reports about one list


class SilentMembers(Part):
    async def tell_owners(self) -> None:
        """Each owner hears when the number has grown. A list without one is told to the admins."""
        service, now = self._service, self._clock.now()
        for room, members in (await Contacts(self._account).members_by_list()).items():
            key = f"whatsapp silent {room.id}"
            async with self._database.read() as tx:
                told, at = await tx.core.notes.get(key, now) or (0, 0)
                ignoring = [
                    chat
                    for chat, (count, last) in (await tx.sends.ignored_prompts(members)).items()
                    if count > DAILY_PROMPTS or (count == DAILY_PROMPTS and last < now - RECENT)
                ]
                owner = (await tx.lists.get(room.id)).owner
                count = sum(map(window.wants_posts, await tx.chats.among(ignoring)))
            if count < told:
                await service.notes.put(key, (count, at))
            elif count > told and now.timestamp() - at >= QUIET.total_seconds():
                text = _describe_silence(room, count)
                if owner and owner.partition(":")[0] in service.platforms:
                    await service.outbox.tell(Address(owner), text)
                else:
                    await service.outbox.alert(key, text)
                await service.notes.put(key, (count, now.timestamp()))


def _describe_silence(room: Room, count: int) -> str:
    return ngettext(
        "{count} member of {list} has ignored three prompts and gets no posts. I now ask weekly, "
        "and later monthly. A template reaches them without a reply: {hint}",
        "{count} members of {list} have ignored three prompts and get no posts. I now ask weekly, "
        "and later monthly. A template reaches them without a reply: {hint}",
        count,
        list=room.name,
        hint=Hint("lists", "template", room.name, POST_TEMPLATE),
    )
