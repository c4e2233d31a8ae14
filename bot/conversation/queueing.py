"""Adding posts to a room's queue, and asking for its slots first if it has none."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bot.chat import Response
from bot.conversation import questions
from bot.conversation.command import Call
from bot.conversation.drafting import Pending
from bot.conversation.questions import Question, one_field
from bot.presentation import cards, excerpts, times
from bot.presentation.responses import Line, say
from scheduler.codec import from_data, to_data
from scheduler.content import Button
from scheduler.errors import Forbidden
from scheduler.i18n import Hint, _, bold, joined, ngettext, pgettext
from scheduler.render import render
from scheduler.service import Result

SAMPLE_SLOTS = pgettext("time phrase", "weekdays at 9am and 5pm")
SLOTS_HINT = Hint("queue", "slots", SAMPLE_SLOTS)
SHOW_QUEUE = Button(pgettext("a button that lists the posting queue", "Queue"), "/queue")
_LISTED = 20  # posts that one confirmation spells out


async def has_slots(call: Call) -> bool:
    page = await call.service.queue.get(call.caller, call.place.room.id, limit=0)
    return page.timetable is not None


async def add_all(call: Call, posts: Sequence[Pending], *lead_in: Line) -> Response:
    """Queue them in this order. The lines of `lead_in` come before the confirmation."""
    call.place.require_scheduling()
    if not await has_slots(call):
        return await ask_for_slots(call, posts)
    results = await call.service.queue.add(
        call.caller, call.address, [(each, each.source) for each in posts]
    )
    notes = dict.fromkeys(
        [*(note for each in posts for note in each.notes), *(n for r in results for n in r.notes)]
    )
    if len(results) == 1:
        schedule = results[0].schedule
        buttons = [*cards.actions(schedule), SHOW_QUEUE]
        said = _one(call, results[0])
    else:
        buttons, said = [SHOW_QUEUE], _several(call, results)
    return say(*lead_in, *said, *notes, buttons=[buttons], replaces=call.pressed)


async def ask_for_slots(call: Call, posts: Sequence[Pending] = ()) -> Response:
    """The posts are kept, and are queued once the slots are set."""
    if not call.place.is_keeper:
        raise Forbidden(
            _(
                "The queue has no slots yet. A moderator can set them: {example}",
                example=SLOTS_HINT,
            ),
            field="slots",
        )
    kept = [await _with_files_stored(call, each) for each in posts]
    prompt = _(
        "When should the queue post? For example: {example}. Times are in {zone}.",
        example=SAMPLE_SLOTS,
        zone=call.zone,
    )
    question = Question(
        prompt,
        "/queue slots",
        fields=(
            one_field(pgettext("the times at which a queue posts", "Slots"), hint=SAMPLE_SLOTS),
        ),
        title=_("Set the queue's slots"),
        state=[to_data(each) for each in kept],
    )
    return await questions.ask(call, question)


def kept_posts(state: Any) -> list[Pending]:
    """The posts that `ask_for_slots` kept."""
    return [from_data(Pending, each) for each in state or ()]


async def _with_files_stored(call: Call, post: Pending) -> Pending:
    content = await call.service.files.keep(call.caller, call.place.room.id, post.content)
    return replace(post, content=content)


def _one(call: Call, result: Result) -> list[Line]:
    schedule, room, now = result.schedule, call.place.room, call.caller.at
    if schedule.next_at is None or schedule.veiled:  # It was queued before, and has changed since.
        return [cards.card(schedule, room, now, action=cards.Action.ALREADY_SCHEDULED)]
    heading = bold(_("Queued #{id}", id=schedule.id))
    if room.id != (call.origin or room.id):
        heading = cards.in_room(heading, room)
    slot = times.timing(schedule.rule, schedule.zone)
    countdown = times.countdown(schedule.next_at, schedule.zone, now)
    content = render(schedule, schedule.next_at, 1, room, room).content
    return [
        joined(" · ", [heading, joined(" ", [slot, countdown])]),
        excerpts.quote(content.text),
        *excerpts.extras(content),
    ]


def _several(call: Call, results: Sequence[Result]) -> list[Line]:
    zone, now = results[0].schedule.zone, call.caller.at
    heading = bold(ngettext("Queued {count} post", "Queued {count} posts", len(results)))
    if call.place.room.id != (call.origin or call.place.room.id):
        heading = cards.in_room(heading, call.place.room)
    rows: list[Line] = [cards.row(each.schedule, zone, now) for each in results]
    if len(rows) > _LISTED:
        rows[_LISTED - 1 : -1] = ["…"]
    return [joined(" · ", [heading, _("times in {zone}", zone=zone)]), *rows]
