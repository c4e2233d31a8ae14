"""The API's schedules and their deliveries."""

from dataclasses import replace
from typing import Annotated, Literal

from fastapi import Path, Query, Response

from bot.adapters.api import PAGE, Identifier, Limit, Offset
from bot.http import drafting, inputs, routing, views
from bot.http.errors import documented
from bot.http.routing import KEY, Call, KeyedCall
from bot.http.views import ChangedSchedule
from scheduler import schedule
from scheduler.errors import Invalid, NotFound
from scheduler.roles import Role
from scheduler.rooms import Address
from scheduler.service import Place, Result
from scheduler.text import Text
from scheduler.when import read_day

router = routing.router("Schedules")

Id = Annotated[int, Path(description="The number that chat shows as #12.")]

RoomFilter = Annotated[
    Identifier | None,
    Query(description="A room, with all of its topics. A Discord server stands for its channels."),
]
StatusFilter = Annotated[
    list[schedule.Status] | None,
    Query(max_length=20, description="Any of these. The default is all."),
]
AuthorFilter = Annotated[
    Identifier | None, Query(description="Such as `telegram:1234` or `api:website`.")
]
Words = Annotated[str, Query(max_length=200, description="All must occur in the title or text.")]
Purge = Annotated[bool, Query(description="Erase it, its history and its files.")]

CHANGE = documented(409, 413, 429)
# The service's names for what is nested or named otherwise here.
FIELDS = {name: f"options.{name}" for name in inputs.NewOptions.model_fields} | {
    "approved_template": "whatsapp_template"
}


@router.post("/schedules", status_code=201, responses=CHANGE)
async def create_schedule(
    call: KeyedCall, body: inputs.NewSchedule, response: Response
) -> ChangedSchedule:
    """It is stored before the answer is sent. To attach files, send the fields as a form.

    The same `Idempotency-Key` and body give the same schedule again, as it is now, with the header
    `Idempotent-Replayed: true`. The same key with another body is refused.
    """
    schedules, caller, source = call.app.service.schedules, call.caller, call.source
    notes: tuple[str, ...] = ()
    # Before `when` is read: by the time of a replay it may have passed.
    if source and (earlier := await schedules.made_by(caller, source)):
        result = Result(schedule=earlier, repeated=True)
    else:
        place = await _destination(call, body.room)
        draft, notes = drafting.draft(body, call.files, place, caller.at)
        with drafting.renaming(**FIELDS):
            result = await schedules.create(caller, replace(draft, source=source))
    return await created(call, result, response, notes)


async def created(
    call: Call, result: Result, response: Response, notes: tuple[str, ...] = ()
) -> ChangedSchedule:
    if result.repeated:
        # The event of its creation holds the request that made it, for as long as events are kept.
        app, made = call.app, result.schedule
        async with app.database.read() as tx:
            same = await tx.events.has_request(made.id, call.caller.request or "")
        if not same and made.created_at >= app.clock.now() - app.config.keep_history:
            raise Invalid(f"That key already made #{made.id}, from another body.", field=KEY)
        response.headers["Idempotent-Replayed"] = "true"
    response.headers["Location"] = f"{router.prefix}/schedules/{result.schedule.id}"
    return ChangedSchedule.after(result, notes)


@router.get("/schedules")
async def list_schedules(
    call: Call,
    room: RoomFilter = None,
    status: StatusFilter = None,
    kind: views.Kind | None = None,
    author: AuthorFilter = None,
    words: Words = "",
    order: Literal["next_at", "-next_at", "id", "-id"] = "next_at",
    offset: Offset = 0,
    limit: Limit = PAGE,
) -> views.SchedulePage:
    """Those in the token's rooms, soonest first."""
    query = replace(_query(status, kind, author, words), order=order, offset=offset, limit=limit)
    page = await call.app.service.lookup.find(call.caller, room_of(room), query)
    items = [views.Schedule.showing(each) for each in page.schedules]
    return views.SchedulePage(items=items, total=page.total, offset=offset, limit=limit)


@router.get("/schedules/count")
async def count_schedules(
    call: Call,
    room: RoomFilter = None,
    status: StatusFilter = None,
    kind: views.Kind | None = None,
    author: AuthorFilter = None,
    words: Words = "",
) -> views.Count:
    """With the same filters as the list."""
    query = _query(status, kind, author, words)
    return views.Count(count=await call.app.service.lookup.count(call.caller, room_of(room), query))


@router.get("/schedules/{id}")
async def get_schedule(call: Call, id: Id) -> views.Schedule:
    return views.Schedule.showing(await call.app.service.lookup.get(call.caller, id))


@router.patch("/schedules/{id}", responses=CHANGE)
async def edit_schedule(call: KeyedCall, id: Id, body: inputs.ScheduleChange) -> ChangedSchedule:
    """Files in a form are added to those that it has. New content stops following a template."""
    service, caller = call.app.service, call.caller
    current, place = await service.access.to_manage(caller, id)
    if body.room:
        place = await _destination(call, body.room)
    change, notes = drafting.change(body, call.files, current, place, caller.at)
    with drafting.renaming(**FIELDS):
        result = await service.schedules.edit(caller, id, change, body.version)
    return ChangedSchedule.after(result, notes)


@router.delete("/schedules/{id}", responses=CHANGE)
async def cancel_schedule(call: KeyedCall, id: Id, purge: Purge = False) -> ChangedSchedule:
    """A cancelled schedule stays in the history. One of any status can be purged."""
    lifecycle = call.app.service.lifecycle
    end = lifecycle.erase if purge else lifecycle.cancel
    return ChangedSchedule.after(await end(call.caller, id))


@router.post("/schedules/{id}/pause", responses=CHANGE)
async def pause_schedule(
    call: KeyedCall, id: Id, body: inputs.Pause | None = None
) -> ChangedSchedule:
    service, caller, until = call.app.service, call.caller, None
    if body and body.until:
        current, place = await service.access.to_manage(caller, id)
        with drafting.renaming(when="until"):
            until = drafting.instant(body.until, place.context(caller.at, current.zone))
    return ChangedSchedule.after(await service.lifecycle.pause(caller, id, until))


@router.post("/schedules/{id}/resume", responses=CHANGE)
async def resume_schedule(call: KeyedCall, id: Id) -> ChangedSchedule:
    """It goes on from now. Nothing that fell due meanwhile is caught up."""
    return ChangedSchedule.after(await call.app.service.lifecycle.resume(call.caller, id))


@router.post("/schedules/{id}/skip", responses=CHANGE)
async def skip_post(call: KeyedCall, id: Id, body: inputs.Skip | None = None) -> ChangedSchedule:
    """Leaves out a series' next post, or all of its posts on one day."""
    service, caller, day = call.app.service, call.caller, None
    if body and body.date:
        current, place = await service.access.to_manage(caller, id)
        with drafting.renaming(when="date"):
            day = read_day(body.date, place.context(caller.at, current.zone))
    return ChangedSchedule.after(await service.lifecycle.skip(caller, id, day))


@router.post("/schedules/{id}/send", responses=CHANGE)
async def send_now(call: KeyedCall, id: Id) -> ChangedSchedule:
    """Queues a one-off now instead of later, and a series now as well as later."""
    return ChangedSchedule.after(await call.app.service.lifecycle.send_now(call.caller, id))


@router.get("/schedules/{id}/deliveries")
async def list_deliveries(
    call: Call, id: Id, offset: Offset = 0, limit: Limit = PAGE
) -> views.DeliveryPage:
    """One for each post and room, latest first. A post has one from when it is due."""
    lookup = call.app.service.lookup
    deliveries, _ = await lookup.history(call.caller, id, offset, limit)
    total = sum((await lookup.progress(call.caller, id, with_notices=True)).values())
    items = [views.Delivery.of(delivery) for delivery in deliveries]
    return views.DeliveryPage(items=items, total=total, offset=offset, limit=limit)


@router.post("/schedules/{id}/deliveries/{delivery}/retry", responses=CHANGE)
async def retry_delivery(call: KeyedCall, id: Id, delivery: int) -> ChangedSchedule:
    """Sends a failed or missed post now, to every room that did not get it."""
    return ChangedSchedule.after(await call.app.service.lifecycle.retry(call.caller, id, delivery))


@router.patch("/schedules/{id}/deliveries/{delivery}", status_code=202, responses=CHANGE)
async def correct_post(
    call: KeyedCall, id: Id, delivery: int, body: inputs.Correction
) -> views.Amendment:
    """Gives a sent post a new text, in every room that got it and whose platform allows that."""
    service = call.app.service
    _schedule, place = await service.access.to_manage(call.caller, id)
    text = Text.written_in(place.room.platform, body.text)
    done = await service.amendments.correct(call.caller, id, text, delivery)
    return views.Amendment.of(done, delivery=views.Delivery.of(done.post))


@router.delete("/schedules/{id}/deliveries/{delivery}", status_code=202, responses=CHANGE)
async def delete_post(call: KeyedCall, id: Id, delivery: int) -> views.Amendment:
    """Removes a sent post from every room that got it and whose platform allows that."""
    done = await call.app.service.amendments.delete(call.caller, id, delivery)
    return views.Amendment.of(done, delivery=views.Delivery.of(done.post))


def room_of(address: str | None) -> str | None:
    return address and Address.parse(address).room


def _query(
    status: StatusFilter, kind: views.Kind | None, author: str | None, words: str
) -> schedule.Query:
    recurring = None if kind is None else kind == "recurring"
    return schedule.Query(statuses=status or (), recurring=recurring, author=author, words=words)


async def _destination(call: Call, address: str) -> Place:
    """A room that a body names. If it is unknown, the body is wrong and not the path."""
    room = Address.parse(address).room
    try:
        place = await call.app.service.access.enter(call.caller, room)
    except NotFound:
        cause = f"This token has no room {room}. GET {router.prefix}/rooms lists those that it has."
        raise Invalid(cause, field="room") from None
    place.require(Role.AUTHOR, "schedule here")
    return place
