"""The permissions that posts take, and their names for people."""

from collections.abc import Iterable, Sequence

from discord import Permissions

from bot.adapters.discord import messages
from scheduler.content import Options, Post
from scheduler.i18n import pgettext
from scheduler.rooms import Room

# Translators: use the names that Discord's own settings show in your language.
_LABELS: dict[str, str] = {
    "view_channel": pgettext("a Discord permission", "View Channel"),
    "send_messages": pgettext("a Discord permission", "Send Messages"),
    "send_messages_in_threads": pgettext("a Discord permission", "Send Messages in Threads"),
    "embed_links": pgettext("a Discord permission", "Embed Links"),
    "attach_files": pgettext("a Discord permission", "Attach Files"),
    "send_polls": pgettext("a Discord permission", "Create Polls"),
    "pin_messages": pgettext("a Discord permission", "Pin Messages"),
    "connect": pgettext("a Discord permission", "Connect"),
    "manage_threads": pgettext("a Discord permission", "Manage Threads"),
}


def needed_for_posts(room: Room, posts: Iterable[Post]) -> list[str]:
    """The permissions that these posts take. The first two are for any post at all."""
    speak = "send_messages_in_threads" if room.kind == "thread" else "send_messages"
    names = ["view_channel", speak]
    for post in posts:
        content = post.content
        wanted = {
            "embed_links": bool(messages.cards_of(content)),
            "attach_files": bool(messages.uploads(content)),
            "send_polls": bool(content.poll),
            "send_messages_in_threads": room.kind == "forum"
            and len(messages.split(post, room)) > 1,
        }
        names += [name for name, is_wanted in wanted.items() if is_wanted]
    return list(dict.fromkeys(names))


def needed_for_options(room: Room, options: Options) -> list[str]:
    if room.kind == "forum":  # There, a post is a thread.
        has_chores = options.pin or options.delete_after or options.delete_previous
        return ["manage_threads"] if has_chores else []
    return ["pin_messages"] if options.pin and room.kind != "webhook" else []


def find_missing(names: Sequence[str], granted: Permissions) -> list[str]:
    """The labels of those that are not granted."""
    missing = [_LABELS[name] for name in dict.fromkeys(names) if not getattr(granted, name)]
    # Without View Channel, Discord withholds all the others too.
    return missing if granted.view_channel else missing[:1]
