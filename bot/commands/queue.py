"""/queue: a room's timetable, and the posts that wait for its slots."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from bot.chat import Argument, FormField, Response
from bot.commands import cancelling
from bot.commands.posting import drafts
from bot.commands.posting.drafts import Pending
from bot.conversation import cards, excerpts, questions, time_picker, times
from bot.conversation.arguments import first_word, in_named_room, page_in
from bot.conversation.command import DESTINATION, FILE, Call, command
from bot.conversation.hints import SAMPLE_ID, YOUR_TEXT, with_example
from bot.conversation.questions import Question, one_field
from bot.conversation.refusals import NOT_UNDERSTOOD, Unclear, require_no_more
from bot.conversation.replies import Line, in_rows, pages, say
from bot.conversation.selection import choose, choose_one
from scheduler.changes.queue import read_slots
from scheduler.codec import from_data, to_data
from scheduler.content import Button
from scheduler.errors import Forbidden
from scheduler.i18n import Hint, _, bold, joined, ngettext, pgettext
from scheduler.posts.render import render
from scheduler.recurrence import rule_from_json
from scheduler.roles import Role
from scheduler.schedule import Query, Schedule
from scheduler.service import Result
from scheduler.service.queue import QueuePage, require_setting_slots
from scheduler.text import Text
from scheduler.when import Ambiguous
from scheduler.when.reminders import is_time

_SAMPLE_SLOTS = pgettext("time phrase", "weekdays at 9am and 5pm")
_SLOTS_HINT = Hint("queue", "slots", _SAMPLE_SLOTS)
_SHOW_QUEUE = Button(pgettext("a button that lists the posting queue", "Queue"), "/queue")
_SET_SLOTS = Button(pgettext("the times at which a queue posts", "Slots"), "/queue slots")
_LISTED = 20  # posts that one confirmation spells out
_PAGE = 8  # With its arrows, a page's buttons then fit on every platform.
_ORDER = 10  # The most words of a text that may be an order.
_UNDO_SLOTS = "/queue slots undo"
_OFF = ("off", "none", "clear")
_ADD_HINT = Hint("queue", YOUR_TEXT)


async def has_slots(call: Call) -> bool:
    return await _slots_state(call) is not None


async def add_all(call: Call, posts: Sequence[Pending], *lead_in: Line) -> Response:
    """Queue them in this order. The lines of `lead_in` come before the confirmation."""
    call.place.require_scheduling()
    if not await has_slots(call):
        return await _ask_for_slots(call, posts)
    results = await call.service.queue.add(
        call.caller, call.address, [(each, each.source) for each in posts]
    )
    notes = dict.fromkeys(
        [*(note for each in posts for note in each.notes), *(n for r in results for n in r.notes)]
    )
    if len(results) == 1:
        schedule = results[0].schedule
        buttons = [*cards.actions(schedule), _SHOW_QUEUE]
        said = await _describe_one(call, results[0])
    else:
        buttons, said = [_SHOW_QUEUE], _describe_several(call, results)
    return say(*lead_in, *said, *notes, buttons=[buttons], replaces=call.pressed)


async def _ask_for_slots(call: Call, posts: Sequence[Pending] = ()) -> Response:
    """The posts are kept, and are queued once the slots are set."""
    if not call.place.is_keeper:
        cause = _(
            "The queue has no slots yet. A moderator can set them: {example}", example=_SLOTS_HINT
        )
        raise Forbidden(cause, field="slots")
    keep = partial(call.service.files.keep, call.caller, call.place.room.id)
    kept = [replace(each, content=await keep(each.content)) for each in posts]
    prompt = _(
        "When should the queue post? For example: {example}. Times are in {zone}.",
        example=_SAMPLE_SLOTS,
        zone=call.zone,
    )
    question = Question(
        prompt,
        "/queue slots",
        fields=(one_field(_SET_SLOTS.label, hint=_SAMPLE_SLOTS),),
        title=_("Set the queue's slots"),
        state=[to_data(each) for each in kept],
    )
    return await questions.ask(call, question)


async def _describe_one(call: Call, result: Result) -> list[Line]:
    schedule, room, now = result.schedule, call.place.room, call.caller.at
    if schedule.next_at is None or schedule.veiled:  # It was queued before, and has changed since.
        return [cards.card(schedule, room, now, action=cards.Action.ALREADY_SCHEDULED)]
    heading = bold(_("Queued #{id}", id=schedule.id))
    if room.id != (call.origin or room.id):
        heading = cards.in_room(heading, room)
    slot = times.timing(schedule.rule, schedule.zone)
    countdown = times.countdown(schedule.next_at, schedule.zone, now)
    agendas = await call.service.lookup.agendas(schedule, room)
    content = render(schedule, schedule.next_at, 1, room, room, agendas).content
    return [
        joined(" · ", [heading, joined(" ", [slot, countdown])]),
        excerpts.quote(content.text),
        *excerpts.extras(content),
    ]


def _describe_several(call: Call, results: Sequence[Result]) -> list[Line]:
    zone, now = results[0].schedule.zone, call.caller.at
    heading = bold(ngettext("Queued {count} post", "Queued {count} posts", len(results)))
    if call.place.room.id != (call.origin or call.place.room.id):
        heading = cards.in_room(heading, call.place.room)
    rows: list[Line] = [cards.row(each.schedule, zone, now) for each in results]
    if len(rows) > _LISTED:
        rows[_LISTED - 1 : -1] = ["…"]
    return [joined(" · ", [heading, _("times in {zone}", zone=zone)]), *rows]


@command(
    "queue",
    pgettext("usage", "[TEXT]"),
    _("Post in the next free slot, or list the queue"),
    Role.MEMBER,
    rank=2,
    takes_waiting=True,
    then="time",
    has_post=True,
    arguments=(
        # Translators: keep the words "slots", "move", "first" and "remove" as they are.
        Argument("message", _("A text to queue, or: slots WHEN, move ID first, remove ID")),
        FILE,
        *DESTINATION,
    ),
    examples=(Hint("queue"), _SLOTS_HINT, Hint("queue", _("Good morning"))),
    details=_(
        "A moderator sets the slots once. Each text, caption or reply then takes the next free "
        "one, and gaps close. See also {move}, {remove}, {off}.",
        move=Hint("queue", "move", SAMPLE_ID, "first"),
        remove=Hint("queue", "remove", SAMPLE_ID),
        off=Hint("queue", "slots", "off"),
    ),
)
async def _queue(call: Call) -> Response:
    call = await in_named_room(call)
    words, request = call.args.plain, call.request
    if "message" in request.fields or words.startswith("|") or request.content.attachments:
        return await _add(call)
    words, page = page_in(words)
    action, rest = call.keywords.take("action", Text(words.strip()))
    if action == "slots" and (not rest or call.answering or first_word(call.args)[0][:4] == "slot"):
        return await _slots(call, call.keywords.meaning("value", rest.plain) or rest.plain)
    if request.quoted and not call.args:
        return await _add(call)
    if not words.strip() or (action == "list" and not rest):
        return await _list(call, page)
    if action in ("move", "remove") and not rest:
        return await _pick(call, action, page)
    try:
        if done := await _carry_out(call, action, rest):
            return done
    except Unclear as error:
        if error.code != NOT_UNDERSTOOD:
            raise
    phrase = rest.plain if action == "slots" else words
    names_slots = is_time(phrase, call.context())
    # A long text, or one that is written like a post, merely begins with such a word.
    is_short = len(words.split()) <= _ORDER and not words.endswith((".", "!")) and "\n" not in words
    is_short = is_short and (words[:1].islower() or words.endswith("?") or len(words.split()) < 4)
    if not (names_slots or call.is_guess or (action and is_short)):
        return await _add(call)
    require_no_more(call, call.args if call.is_guess else Text())
    buttons = [Button(_("Add to the queue"), f"/queue | {words}"), _SHOW_QUEUE]
    if names_slots:
        buttons.insert(0, Button(_SET_SLOTS.label, f"/queue slots {phrase}"))
    cause = _("I queued nothing. See {example}", example=Hint("help", "queue"))
    either = _("Or is this a post?"), excerpts.quote(call.args)
    return say(cause, *either, buttons=in_rows(buttons, 2), refused=True)


async def _carry_out(call: Call, action: str, rest: Text) -> Response | None:
    """None if the words are no order that the queue knows."""
    keywords = call.keywords
    if action in ("clear", "remove") and keywords.meaning("which", rest.plain or "all") == "all":
        return await cancelling.cancel.run(replace(call, name="cancel", args=Text("all queued")))
    if action not in ("move", "remove", "swap"):
        return None
    chosen = await choose(replace(call, args=rest), several=action != "move")
    if action == "swap":
        return await _swap(call, chosen.ids) if len(chosen.ids) == 2 and not chosen.rest else None
    if action == "move":
        return await _move_to(call, chosen.ids[0], chosen.rest)
    if chosen.rest or len(chosen.ids) > 1:
        return await cancelling.cancel.run(replace(call, name="cancel", args="queued " + rest))
    return await _remove(call, chosen.ids[0])


async def _swap(call: Call, ids: Sequence[int]) -> Response:
    queue = call.service.queue
    places = [((await queue.position_of(call.caller, each))[0], each) for each in ids]
    (front, first), (back, second) = sorted(places)
    ahead = (await queue.move(call.caller, second, front)).schedule
    return await _move(call, first, str(back), also=[ahead])


async def _move_to(call: Call, schedule_id: int, text: Text) -> Response:
    keywords, typed = call.keywords, text
    for _word in range(3):  # "to the top"
        if not keywords.take("place", text)[0]:
            text = keywords.take("which", keywords.take("link", text, "to")[1], "filler")[1]
    place, rest = keywords.take("place", text)
    if place in ("before", "after") and rest:
        other, rest = await choose_one(replace(call, args=rest))
        require_no_more(call, rest)
        return await _move(call, schedule_id, place, other)
    while keywords.take("which", rest, "filler", "queued")[0]:  # "of the queue"
        rest = keywords.take("which", rest, "filler", "queued")[1]
    if re.fullmatch("[0-9]{1,6}", text.plain):
        return await _move(call, schedule_id, text.plain)
    if place and not rest and place not in ("before", "after"):
        return await _move(call, schedule_id, place)
    require_no_more(call, typed)
    return await _move(call, schedule_id, "")


async def _add(call: Call) -> Response:
    call.place.require_scheduling()
    request, text = call.request, call.args
    if text.plain.startswith("|") and not text.plain.startswith("||"):
        text = text[1:].strip()
    if not text:
        text = Text.written_in(request.room.platform, request.fields.get("message", "").strip())
    post = drafts.start_draft(call)
    if text and post.content.text:
        note = _("I queued your text instead of the text of the message that you replied to.")
        post = replace(post, notes=(note,))
    post = await drafts.as_message(call, post, text)
    if not post.blank:
        return await add_all(call, [post])
    fields = (
        FormField("answer", _("Message"), kind="lines"),
        FormField("files", _("Files"), kind="files"),
    )
    prompt = _("What should I post? It needs a message or a file.")
    question = Question(prompt, "/queue |", "prose", fields=fields, title=_("Queue a post"))
    return await drafts.ask_with_room(call, question)


async def _slots(call: Call, phrase: str) -> Response:
    queue, room = call.service.queue, call.place.room.id
    old = await _slots_state(call)
    if call.answering and phrase == "undo yes":
        return await _restore_slots(call, old)
    kept = [from_data(Pending, each) for each in call.state or ()]
    if not (phrase or call.place.is_keeper):
        return await _list(call, 1)
    require_setting_slots(call.place)
    if not phrase:
        return await _ask_for_slots(call, kept)
    if phrase.casefold() in _OFF and not kept:
        found = await call.service.lookup.find(call.caller, room, Query(recurring=False))
        queued = [[each.id, each.version] for each in found.schedules if each.queued]
        waiting = await queue.clear_slots(call.caller, room)
        undo = await questions.offer_undo(call, _UNDO_SLOTS, old and [*old, *queued], None)
        stay = ngettext("{count} post keeps its time.", "{count} posts keep their times.", waiting)
        return say(_("The queue has no slots now."), stay if waiting else None, buttons=[[undo]])
    try:
        with with_example(_SAMPLE_SLOTS if call.answering else _SLOTS_HINT):
            reading = read_slots(phrase, call.context(call.zone))
            await queue.set_slots(call.caller, room, reading.rule, reading.zone)
    except Ambiguous as error:
        return await time_picker.ask_which(call, error, "/queue slots", call.state)
    if kept:
        slots = _("Slots: {slots}", slots=times.timing(reading.rule, reading.zone))
        return await add_all(call, kept, slots, *reading.notes)
    undo = await questions.offer_undo(call, _UNDO_SLOTS, old, await _slots_state(call))
    return await _list(call, 1, *reading.notes, undo=undo)


async def _slots_state(call: Call) -> list[Any] | None:
    slots = (await call.service.queue.get(call.caller, call.place.room.id, limit=0)).timetable
    return [slots.rule.to_json(), slots.zone] if slots else None


async def _restore_slots(call: Call, current: list[Any] | None) -> Response:
    queue, room = call.service.queue, call.place.room.id
    if before := questions.state_before(call, current):
        rule, zone, *queued = before
        await queue.set_slots(call.caller, room, rule_from_json(rule), zone, queued)
    else:
        await queue.clear_slots(call.caller, room)
    return await _list(call, 1)


async def _page(call: Call, number: int) -> tuple[QueuePage, int]:
    """That page, or the last if there are fewer, with its number."""
    get, room, number = call.service.queue.get, call.place.room.id, max(number, 1)
    page = await get(call.caller, room, (number - 1) * _PAGE, _PAGE)
    if page.length and not page.posts:
        return await _page(call, -(-page.length // _PAGE))
    return page, number if page.length else 1


async def _list(call: Call, number: int, *lead_in: Line, undo: Button | None = None) -> Response:
    page, number = await _page(call, number)
    timetable, now, may_add = page.timetable, call.caller.at, call.place.role >= Role.AUTHOR
    if timetable is None:
        cause = _("The queue has no slots yet.")
        if not call.place.is_keeper:
            return say(cause)
        advice = _("{cause} Try: {example}", cause=cause, example=_SLOTS_HINT)
        return say(advice, buttons=[[_SET_SLOTS]])
    count = ngettext("{count} post in the queue", "{count} posts in the queue", page.length)
    free = page.next_free and times.moment(page.next_free, timetable.zone, now)
    actions = [undo] if undo else []
    if may_add and page.length > 1:
        actions.append(Button(pgettext("a queued post", "Move"), f"/queue move page {number}"))
    if may_add and page.length:
        actions.append(Button(pgettext("a queued post", "Remove"), f"/queue remove page {number}"))
    if call.place.is_keeper:
        actions.append(_SET_SLOTS)
    return say(
        *lead_in,
        bold(count if page.length else _("The queue is empty.")),
        *(cards.row(each, timetable.zone, now) for each in page.posts),
        _("Slots: {slots}", slots=times.timing(timetable.rule, timetable.zone)),
        _("Next free slot: {time}", time=free) if free else _("No slot is left."),
        _("Add a post: {example}", example=_ADD_HINT) if may_add and not page.length else None,
        buttons=[actions, pages("/queue", number, number * _PAGE < page.length)],
        replaces=call.pressed,
    )


async def _pick(call: Call, verb: str, number: int) -> Response:
    page, number = await _page(call, number)
    if not page.posts:
        return await _list(call, number)
    picks = [cards.pick_button(each, f"/queue {verb} {each.id}") for each in page.posts]
    return say(
        _("Which post should I move?") if verb == "move" else _("Which post should I remove?"),
        buttons=[*in_rows(picks, 2), [Button(_("‹ Back"), f"/queue page {number}")]],
        replaces=call.pressed,
    )


async def _in_room_of(call: Call, schedule_id: int) -> Call:
    _schedule, place = await call.service.access.to_manage(call.caller, schedule_id)
    return replace(call, place=place)


async def _remove(call: Call, schedule_id: int) -> Response:
    call = await _in_room_of(call, schedule_id)
    position, _length = await call.service.queue.position_of(call.caller, schedule_id)
    result = await call.service.lifecycle.cancel(call.caller, schedule_id)
    done = joined(" · ", [_("Cancelled {ids}", ids=f"#{schedule_id}"), cards.gist(result.schedule)])
    return await _list(call, _page_of(position), done, undo=cards.undo_button(result.schedule))


async def _move(
    call: Call, schedule_id: int, where: str, other: int = 0, also: Sequence[Schedule] = ()
) -> Response:
    call, queue = await _in_room_of(call, schedule_id), call.service.queue
    position, length = await queue.position_of(call.caller, schedule_id)
    if other:
        wanted, _length = await queue.position_of(call.caller, other)
        if where == "after" and wanted != position:
            wanted += 1
        if wanted > position:
            wanted -= 1  # Its own place is given up first.
    elif where:
        named = {"up": position - 1, "down": position + 1, "first": 1, "last": length}
        wanted = named[where] if where in named else int(where)
    else:
        return _ask_where(call, schedule_id, position, length)
    schedule = (await queue.move(call.caller, schedule_id, wanted)).schedule
    slot = cards.when(schedule, schedule.zone, call.caller.at)
    done = _("Moved #{id} to {time}.", id=schedule_id, time=slot)
    return await _list(call, _page_of(wanted), done, undo=cards.undo_button(schedule, *also))


def _ask_where(call: Call, schedule_id: int, position: int, length: int) -> Response:
    choices = (
        (position > 1, pgettext("where a queued post goes", "First"), "first"),
        (position > 2, pgettext("where a queued post goes", "Earlier"), "up"),
        (position < length - 1, pgettext("where a queued post goes", "Later"), "down"),
        (position < length, pgettext("where a queued post goes", "Last"), "last"),
    )
    buttons = [
        Button(label, f"/queue move {schedule_id} {word}") for fits, label, word in choices if fits
    ]
    prompt = _(
        "#{id} is number {position} of {length}. Where should it go? For example: {example}",
        id=schedule_id,
        position=position,
        length=length,
        example=Hint("queue", "move", schedule_id, 1 if position > 1 else length),
    )
    return say(prompt, buttons=[buttons, [_SHOW_QUEUE]], replaces=call.pressed)


def _page_of(position: int) -> int:
    return (position - 1) // _PAGE + 1
