"""Showing the caller a schedule's card, and what a change has made of it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice

from bot.chat import Response
from bot.conversation import cards, excerpts, questions, times
from bot.conversation.arguments import first_word, id_in
from bot.conversation.cards import Action
from bot.conversation.command import Call
from bot.conversation.labels import file_name
from bot.conversation.questions import Question
from bot.conversation.replies import Line, say
from scheduler.changes.notices import group_by
from scheduler.changes.writing import LEFT_THE_QUEUE
from scheduler.codec import to_data
from scheduler.content import Button, Campaign
from scheduler.errors import Refusal
from scheduler.i18n import Wording, _, bold, formats, joined, lines, ngettext, pgettext, shortened
from scheduler.posts.render import text_of
from scheduler.rooms import Room
from scheduler.schedule import Message, Schedule
from scheduler.service import Result, Results
from scheduler.text import Text

_NONE = pgettext("a value that is not set", "none")
_MOST_CAUSES = 5  # Of refusals that one reply spells out.
_MOST_NAMED = 10  # Schedules that one reply names by their words.


async def report(call: Call, action: Action, result: Result, *notes: Line) -> Response:
    """What was just done to a schedule, how it now stands, and what one might do next."""
    buttons = cards.actions(result.schedule)
    if action in (Action.CHANGED, Action.PAUSED, Action.RESUMED, Action.SKIPPED):
        buttons = cards.with_undo(buttons, call.request.abilities, result.schedule)
    return say(
        await card_for(call, result.schedule, action),
        *notes,
        *result.notes,
        cards.LEAVING if result.leaving else None,
        buttons=[buttons],
        replaces=call.pressed,
    )


async def offer_original(
    call: Call, response: Response, result: Result, original: Text
) -> Response:
    """Say that the text which the command replied to is not in the post, and offer to add it."""
    schedule, buttons = result.schedule, response.buttons
    note = _("Your text took the place of the one that you replied to.")
    if call.request.abilities.buttons:
        both = Text.join("\n\n", [schedule.message.content.text, original])
        command = f"/edit {schedule.id}v{schedule.version} text"
        # Translators: both the typed text and the text that was replied to.
        buttons += ((await questions.offer(call, _("Post both"), command, to_data(both)),),)
    return replace(response, text=lines(response.text, note), buttons=buttons)


async def card_for(call: Call, schedule: Schedule, action: Action | None = None) -> Wording:
    """The card names its room if that is not the one that the caller has in mind."""
    room = await room_of(call, schedule)
    is_elsewhere = room.id != (call.origin or call.place.room.id)
    holds = {} if action else await call.service.reach.holds([schedule])
    hold, now = holds.get(schedule.id), call.caller.at
    agendas = await call.service.lookup.agendas(schedule, room)
    return cards.card(
        schedule, room, now, action=action, names_room=is_elsewhere, hold=hold, agendas=agendas
    )


async def room_of(call: Call, schedule: Schedule) -> Room:
    if schedule.room == call.place.room.id:
        return call.place.room
    known = await call.service.rooms.known([schedule.room])
    return known.get(schedule.room) or Room(schedule.room)


def describe_change(
    field: str, before: Schedule, after: Schedule, rooms: Mapping[str, Room]
) -> Line:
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
        case "attachments":
            names = joined(", ", map(file_name, old.content.attachments))
            return _("Attached before: {files}", files=shortened(names, 200) if names else _NONE)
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
        shuffled = _("The texts now come in random order.")
        found.append(shuffled if new.shuffle else _("The texts now come in their own order."))
    elif old.rotate != new.rotate:
        rotating = _("The texts now rotate.")
        found.append(rotating if new.rotate else _("Each post now has its own text."))
    return lines(*found)


async def ask_after_conflict(call: Call, question: Question, error: Refusal) -> Response:
    """Someone else changed the schedule while the question was open: show that, and ask again."""
    word, _rest = first_word(call.args)
    schedule = await call.service.lookup.get(call.caller, id_in(word) or 0)
    command = question.command.replace(word, f"{schedule.id}v{schedule.version}", 1)
    cause = lines(
        joined(" ", [error.message, _("I have not applied your change.")]),
        await card_for(call, schedule),
        _("To apply it anyway, answer again."),
    )
    return await questions.ask_again(call, replace(question, command=command), cause)


def name_each(schedules: Sequence[Schedule]) -> list[Line]:
    """A line for each, with its id and its first words."""
    named = [joined(" · ", [f"#{each.id}", cards.gist(each)]) for each in schedules[:_MOST_NAMED]]
    return [*named, "…" if schedules[_MOST_NAMED:] else None]


def report_several(
    call: Call, heading: str, done: Sequence[Schedule], notes: Sequence[Line], *buttons: Button
) -> Response:
    is_elsewhere = call.place.room.id != (call.origin or call.place.room.id)
    listing = f"/in {call.address} /scheduled" if is_elsewhere else "/scheduled"
    return say(
        joined("", [bold(heading), "."]),
        *name_each(done),
        *notes,
        buttons=[[*buttons, Button(cards.LIST, listing)]],
        replaces=call.pressed,
    )


def done_and_causes(results: Results) -> tuple[list[Schedule], list[str]]:
    """The changed schedules, and why the others were refused. If all were, that is the refusal."""
    refusals = list(results.refused.values())
    causes = list(dict.fromkeys(each.message for each in refusals))
    if (more := len(causes) - _MOST_CAUSES) > 0:
        causes[_MOST_CAUSES:] = [
            ngettext("{count} more was refused.", "{count} more were refused.", more)
        ]
    if not results.done:
        refusals[0].message = joined(" ", causes)
        raise refusals[0]
    return [result.schedule for result in results.done], causes


def notes_of(results: Results) -> list[str]:
    """Each note once, with the ids that it concerns."""
    pairs = [(note, result.schedule.id) for result in results.done for note in result.notes]
    groups = group_by(pairs, lambda pair: pair[0])
    ids = {note: formats.ids(pair[1] for pair in theirs) for note, theirs in groups.items()}
    left = ids.pop(LEFT_THE_QUEUE, None)
    notes = [joined(" · ", [ids[note], note]) for note in islice(ids, _MOST_CAUSES)]
    return [_("No longer in the queue: {ids}.", ids=left), *notes] if left else [*notes]
