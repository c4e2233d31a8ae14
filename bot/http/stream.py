"""Events as a resumable stream of server-sent events."""

import asyncio
from collections.abc import AsyncIterator, Collection
from datetime import timedelta
from typing import Annotated

from fastapi import Header, Query, Request
from fastapi.responses import StreamingResponse
from fastapi.sse import KEEPALIVE_COMMENT, format_sse_event

from bot.app import App
from bot.http import routing
from bot.http.events import BATCH, POLL, Event, events_after, latest_id
from bot.http.routing import Call
from bot.http.schedules import RoomFilter, room_of
from scheduler.errors import Refusal
from scheduler.schedule import EventType
from scheduler.store import StoreUnavailable

router = routing.router("Events")

KEEP_ALIVE = timedelta(seconds=15)  # under the idle limit of common proxies
_HEADERS = {"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}
_STREAM = {
    "description": "Each message's `event` is the type, and its `data` an `Event` as JSON.",
    "content": {"text/event-stream": {"schema": {"type": "string"}}},
}


@router.get("/events", response_class=StreamingResponse, responses={200: _STREAM})
async def stream_events(
    call: Call,
    request: Request,
    room: RoomFilter = None,
    type: Annotated[list[EventType] | None, Query(description="Only these.")] = None,
    after: Annotated[
        int | None, Query(ge=0, description="Begin after this id. 0 gives all that are kept.")
    ] = None,
    resume: Annotated[
        int | None, Header(alias="Last-Event-ID", ge=0, description="Overrides `after`.")
    ] = None,
) -> StreamingResponse:
    """From now on, or from an id. It needs a moderator, and ends when the token is revoked."""
    latest, room = await latest_id(call.app), room_of(room)
    await call.app.service.lookup.events(call.caller, room, latest, 1)  # refuse before streaming
    # An id from the future was seen before a backup was restored.
    cursor = min(latest, next(each for each in (resume, after, latest) if each is not None))
    messages = _messages(call.app, request, room, type or (), cursor)
    return StreamingResponse(messages, media_type="text/event-stream", headers=_HEADERS)


async def _messages(
    app: App, request: Request, room: str | None, types: Collection[EventType], cursor: int
) -> AsyncIterator[bytes]:
    async def look() -> tuple[list[Event], int] | None:
        try:
            return await events_after(app, await routing.authenticate(app, request), room, cursor)
        except StoreUnavailable:
            return [], cursor
        except Refusal:
            return None

    stop: asyncio.Event = request.app.state.stop
    with app.database.watch("events") as wake:
        stopping = asyncio.create_task(stop.wait())
        stopping.add_done_callback(lambda _: wake.set())
        try:
            # An id alone, so that a client that is cut off before any event still loses none.
            yield format_sse_event(id=str(cursor))
            spoke_at = app.clock.now()
            while not stop.is_set():
                wake.clear()
                # A client that leaves cancels this at every await, the database's clean-up too.
                if (found := await asyncio.shield(look())) is None:
                    return
                events, cursor = found
                chunk = b"".join(
                    format_sse_event(event=e.type, data_str=e.model_dump_json(), id=str(e.id))
                    for e in events
                    if not types or e.type in types
                )
                if chunk or abs(app.clock.now() - spoke_at) >= KEEP_ALIVE:
                    yield chunk or KEEPALIVE_COMMENT
                    spoke_at = app.clock.now()
                if len(events) < BATCH:
                    await app.clock.sleep(POLL, wake)
        finally:
            stopping.cancel()
