"""Correcting or deleting a post that has gone out: the fields of /edit that outlive a schedule.

Typed, they act on the latest post. A button names its post after a colon, as in "correct:345".
"""

from dataclasses import replace

from bot.chat import Response
from bot.commands.editing.flow import Edit, Field
from bot.content.pasted_json import refuse_pasted
from bot.conversation import cards, excerpts, questions, times
from bot.conversation.arguments import first_word, id_in
from bot.conversation.command import Call
from bot.conversation.hints import YOUR_TEXT
from bot.conversation.questions import one_field
from bot.conversation.replies import explain, say
from scheduler.content import Button
from scheduler.delivery import Delivery
from scheduler.i18n import Hint, Wording, _, joined, pgettext
from scheduler.posts.render import text_of
from scheduler.recurrence.building import TOMORROW
from scheduler.rooms import platform_of
from scheduler.schedule import Schedule
from scheduler.service import Ended
from scheduler.text import Text

_LISTED = 4  # posts


def buttons_for(call: Call, schedule: Schedule) -> list[Button]:
    """The way to its sent posts, if it has any that a platform would let the bot change."""
    platforms = (call.service.platforms.get(platform_of(each.room)) for each in schedule.addresses)
    if schedule.send_count and any(each and each.can_edit for each in platforms):
        # Translators: opens the choice to correct or delete a post that has gone out.
        return [Button(_("Correct or delete"), f"/edit {schedule.id} posts")]
    return []


async def offer_instead(call: Call, schedule_id: int, error: Ended) -> Response:
    """Whoever edits a schedule that has ended may mean its post."""
    schedule, _place = await call.service.access.to_manage(call.caller, schedule_id)
    if not (buttons := buttons_for(call, schedule)):
        raise error
    refusal = explain(error, Hint("again", schedule_id, TOMORROW))
    return say(refusal, buttons=[[cards.again_button(schedule_id), *buttons]], refused=True)


async def _posts(edit: Edit, value: Text) -> Response:
    call, schedule_id = edit.call, edit.schedule.id
    await call.service.amendments.find(call.caller, schedule_id, None)  # refuses if there is none
    posts = await call.service.amendments.posts(call.caller, schedule_id, _LISTED)
    rows = []
    for index, post in enumerate(posts, start=1):
        correct, delete = (
            pgettext("a button for a numbered post", "Correct {number}", number=index),
            pgettext("a button for a numbered post", "Delete {number}", number=index),
        )
        if len(posts) == 1:
            correct, delete = _("Correct it"), _("Delete it")
        rows.append(
            [
                edit.button(correct, f"correct:{post.id}"),
                replace(edit.button(delete, f"delete-post:{post.id}"), style="danger"),
            ]
        )
    if len(posts) == 1:
        return say(
            _("#{id} was posted {time}.", id=schedule_id, time=_when(edit, posts[0])), buttons=rows
        )
    listed = (joined(". ", [str(n), _when(edit, each)]) for n, each in enumerate(posts, start=1))
    return say(_("The latest posts of #{id}:", id=schedule_id), *listed, buttons=rows)


async def _correct(edit: Edit, value: Text) -> Response:
    call, schedule, post = edit.call, edit.schedule, await _named_post(edit)
    if not value:
        prompt = _(
            "What should the post of #{id} from {time} say instead?",
            id=schedule.id,
            time=_when(edit, post),
        )
        old = edit.editable(text_of(schedule.message, post.number)) or ""
        field = one_field(_("Text"), old, long=True)
        return await edit.ask(f"correct:{post.id}", prompt, field, takes="prose")
    refuse_pasted(value.plain)
    done = await call.service.amendments.correct(call.caller, schedule.id, value, post.id)
    later = edit.hint("text", YOUR_TEXT) if schedule.next_at or schedule.resume_at else None
    return say(
        _("I am correcting the post of #{id} from {time}:", id=schedule.id, time=_when(edit, post)),
        excerpts.quote(value),
        *done.notes,
        later and _("Its later posts stay as they are. To change them: {example}", example=later),
    )


async def _delete(edit: Edit, value: Text) -> Response:
    call, schedule_id, post = edit.call, edit.schedule.id, await _named_post(edit)
    when = _when(edit, post)
    if value.plain.casefold() != "yes":
        prompt = _("Delete the post of #{id} from {time} for everyone?", id=schedule_id, time=when)
        command = edit.command(f"delete-post:{post.id}")
        return await questions.confirm(call, prompt, _("Yes, delete it"), command)
    done = await call.service.amendments.delete(call.caller, schedule_id, post.id)
    deleting = _("I am deleting the post of #{id} from {time}.", id=schedule_id, time=when)
    return say(deleting, *done.notes, replaces=call.pressed)


async def _named_post(edit: Edit) -> Delivery:
    call = edit.call
    field, _value = first_word(first_word(call.args)[1])
    delivery_id = id_in(field.partition(":")[2])
    return await call.service.amendments.find(call.caller, edit.schedule.id, delivery_id)


def _when(edit: Edit, post: Delivery) -> Wording:
    return times.moment(post.due_at.replace(microsecond=0), edit.schedule.zone, edit.call.caller.at)


FIELDS = [
    Field("posts", _posts, "", ("posted", "sent"), after_end=True),
    Field("correct", _correct, _("Doors open at 19:00"), ("correction", "fix"), after_end=True),
    Field("delete-post", _delete, "", ("unsend", "unpost", "retract"), after_end=True),
]
