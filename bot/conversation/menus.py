"""Which commands a menu offers, by role and place, and their descriptions in other languages."""

from collections.abc import Iterable

from bot.chat import CommandInfo
from scheduler.i18n import Reader, catalogues
from scheduler.roles import Role

_FOR_MEMBERS = ("remind", "scheduled", "show", "calendar", "timezone", "help")


def menu_for(infos: Iterable[CommandInfo], role: Role, *, private: bool) -> list[CommandInfo]:
    """The commands that somebody with this role can use in a private chat, or in a shared one."""
    if private:  # Anybody may moderate some other room from there, through /use.
        role = max(role, Role.MODERATOR)
    places = ("anywhere", "private", "unseen") if private else ("anywhere", "shared")
    return [
        each for each in infos if each.role <= role and each.where in places and not each.hidden
    ]


def short_menu_for(infos: Iterable[CommandInfo], role: Role, *, private: bool) -> list[CommandInfo]:
    """For a platform where a command that is not in the menu can still be typed."""
    usable = menu_for(infos, role, private=private)
    if private or role > Role.MEMBER:
        return usable
    return [each for each in usable if each.name in _FOR_MEMBERS]


def summaries_in(language: str, infos: Iterable[CommandInfo]) -> dict[str, str]:
    """Each command's summary by its name. It may read a catalogue, so call it in a thread."""
    with catalogues.borrowed(language):
        reader = Reader.of(language)
        return {each.name: reader.plain(each.summary) for each in infos}
