"""A forum's tags. A schedule keeps its tag's id as its thread."""

from bot.adapters.discord import ids
from bot.adapters.discord.rest import Json
from scheduler.errors import Invalid, ThreadNeeded
from scheduler.i18n import _, joined
from scheduler.platform import Proposal

_REQUIRED = 1 << 4  # a forum's flag


def check_tag(channel: Json, proposal: Proposal) -> bool:
    """Returns whether the tag is moderated. `channel` is empty if the bot cannot see it."""
    room, chosen = proposal.room, proposal.thread
    if not channel and (not chosen or ids.is_snowflake(chosen)):
        return False
    tags = {each["id"]: each for each in channel.get("available_tags") or []}
    if chosen in tags:
        return bool(tags[chosen].get("moderated"))
    if chosen:
        cause = _("{room} has no such tag.", room=room.name)
    elif ids.KINDS.get(channel["type"]) == "forum" and channel.get("flags", 0) & _REQUIRED:
        cause = _("{room} requires a tag.", room=room.name)
    else:
        return False
    names = {snowflake: each["name"] for snowflake, each in tags.items()}
    if names:
        cause = joined(" ", [cause, _("Its tags: {tags}.", tags=", ".join(names.values()))])
    if names and not proposal.linked:
        raise ThreadNeeded(cause, room.id, names)
    raise Invalid(cause, field="room")
