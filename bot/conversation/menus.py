"""Which commands a menu offers, by role and place, and their descriptions in other languages."""

from collections.abc import Iterable

from bot.chat import CommandInfo
from scheduler.i18n import Reader, catalogues
from scheduler.roles import Role


def menu_for(infos: Iterable[CommandInfo], role: Role, *, private: bool) -> list[CommandInfo]:
    """The commands that somebody with this role can use in a private chat, or in a shared one."""
    if private:  # Anybody may moderate some other room from there, through /use.
        role = max(role, Role.MODERATOR)
    places = ("anywhere", "private" if private else "shared")
    return [
        each for each in infos if each.role <= role and each.where in places and not each.hidden
    ]


def summaries_in(language: str, infos: Iterable[CommandInfo]) -> dict[str, str]:
    """Each command's summary by its name. It may read a catalogue, so call it in a thread."""
    with catalogues.borrowed(language):
        reader = Reader.of(language)
        return {each.name: reader.plain(each.summary) for each in infos}
