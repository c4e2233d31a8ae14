"""What an edit changed: a line or two for each field, showing how it was before."""

from collections.abc import Mapping

from bot.presentation import cards, excerpts, times
from bot.presentation.labels import file_name
from bot.presentation.responses import Line
from scheduler.content import Campaign
from scheduler.i18n import _, joined, lines, pgettext, shortened
from scheduler.render import text_of
from scheduler.rooms import Room
from scheduler.schedule import Message, Schedule
from scheduler.text import Text

_NONE = pgettext("a value that is not set", "none")


def describe(field: str, before: Schedule, after: Schedule, rooms: Mapping[str, Room]) -> Line:
    """`field` is one of `changed_fields`. `rooms` holds both rooms if the schedule has moved."""
    old = before.message
    match field:
        case "time":
            # Translators: here and below, "before" means before the edit.
            return _("Time before: {time}", time=times.timing(before.rule, before.zone))
        case "zone" if before.rule == after.rule:
            return _("Zone before: {zone}", zone=before.zone)
        case "room":
            was, now = (rooms[each.room].name for each in (before, after))
            return _("Room: {new}, before: {old}", new=now, old=was)
        case "rooms" if not after.also_in:
            return _("It now posts in one room only.")
        case "author":
            was, now = (each.author_name or each.author for each in (before, after))
            return _("Author: {new}, before: {old}", new=now, old=was)
        case "title":
            return _("Title before: {title}", title=old.title or _NONE)
        case "options":
            return _("Options before: {options}", options=cards.options(old.options) or _NONE)
        case _ if before.veiled or after.veiled:
            return None
        case "text" if (text := old.content.text) and not (old.campaign and old.campaign.texts):
            return lines(_("Text before:"), excerpts.quote(text))
        case "attachments" if old.content.attachments:
            names = joined(", ", map(file_name, old.content.attachments))
            return _("Attached before: {files}", files=shortened(names, 200))
        case "attachments":
            return _("Attached before: nothing")
        case "embeds":
            names = joined(", ", map(excerpts.embed_name, old.content.embeds))
            return _("Embeds before: {names}", names=names or _NONE)
        case "campaign":
            return _campaign_changes(old, after.message)
        case "template" if before.template:
            return _("It no longer follows the template {name}.", name=before.template)
    return None


def _campaign_changes(before: Message, after: Message) -> Line:
    old, new = before.campaign or Campaign(free_form=True), after.campaign or Campaign()
    found: list[Line] = []
    for number, text in new.edited.items():
        if text != old.edited.get(number):
            found += [_("Post {number} now:", number=number), excerpts.quote(text)]
            found += [_("Before:"), excerpts.quote(text_of(before, number))]
    if old.texts and old.texts != new.texts:
        texts = excerpts.first_words(Text.join(" * ", old.texts), 200)
        found.append(_("Texts before: {texts}", texts=texts))
    if old.target != new.target:
        found.append(_("Target before: {target}", target=old.target or _NONE))
    if old.shuffle != new.shuffle:
        found.append(
            _("The texts now come in random order.")
            if new.shuffle
            else _("The texts now come in their own order.")
        )
    elif old.rotate != new.rotate:
        found.append(
            _("The texts now rotate.") if new.rotate else _("Each post now has its own text.")
        )
    return lines(*found)
