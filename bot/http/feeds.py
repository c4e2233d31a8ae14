"""The API's feeds: the calendars that rooms follow. No answer holds a feed's address."""

from datetime import datetime, timedelta
from typing import Annotated, Self

from fastapi import Path
from pydantic import BeforeValidator, Field, WithJsonSchema

from bot.adapters.api import Identifier, View
from bot.content.markup import as_typed
from bot.http import inputs, routing, views
from bot.http.errors import documented
from bot.http.rooms import RoomId
from bot.http.routing import Call
from bot.transfer.feeds import add_feed, change_feed
from scheduler import feed
from scheduler.posts.feeds import DEFAULT_TEXT
from scheduler.rooms import Address, platform_of
from scheduler.text import Text

router = routing.router("Feeds")

Id = Annotated[int, Path(description="The feed's number.")]
Ahead = Annotated[
    timedelta,
    BeforeValidator(lambda value: timedelta() if value in (0, "0") else inputs.duration(value)),
    WithJsonSchema({"anyOf": [{"type": "integer", "minimum": 0}, {"type": "string"}]}),
]


class FeedChange(inputs.Input):
    """What is left out or null stays as it is. The calendar is read again in any case."""

    ahead: Ahead | None = None
    """How long before its start each event is announced: seconds, or words such as `2h`."""
    text: str | None = None
    """With `{title}`, `{date}`, `{time}`, `{place}`, `{link}` and `{description}`.
    An empty text is the default one."""


class NewFeed(FeedChange):
    model_config = inputs.example(room="telegram:-100123", url="https://example.org/club.ics")

    room: Identifier
    url: str = Field(min_length=1)
    """An https or webcal address. It is a secret, and cannot be read back."""


class Feed(View):
    id: int
    room: str
    name: str
    """The calendar's own."""
    ahead: views.Seconds
    text: str
    owner: str
    read_at: datetime | None
    """When it was last fetched with success."""
    problem: str | None
    """Why its last update failed or was incomplete."""
    schedules: list[int]
    """The ids of its posts that are still to come, soonest first."""

    @classmethod
    async def showing(cls, call: Call, stored: feed.Feed) -> Self:
        posts = await call.app.service.feeds.posts(call.caller, stored)
        return cls.of(
            stored,
            room=str(Address(stored.room, stored.thread)),
            text=as_typed(stored.text or DEFAULT_TEXT, platform_of(stored.room)),
            problem=stored.problem or None,
            schedules=[post.id for post in posts],
        )


class FeedList(View):
    items: list[Feed]


@router.post("/feeds", status_code=201, responses=documented(413, 429))
async def create_feed(call: Call, body: NewFeed) -> Feed:
    """The calendar is fetched before the answer. The same request again gives the same feed."""
    address, ahead = Address.parse(body.room), body.ahead or timedelta()
    text = _template(body.text, address.room)
    made = await add_feed(call.app.service, call.caller, address, body.url, ahead, text)
    return await Feed.showing(call, made)


@router.get("/rooms/{room}/feeds")
async def list_feeds(call: Call, room: RoomId) -> FeedList:
    found = await call.app.service.feeds.all(call.caller, room)
    return FeedList(items=[await Feed.showing(call, each) for each in found])


@router.get("/feeds/{id}")
async def get_feed(call: Call, id: Id) -> Feed:
    return await Feed.showing(call, await call.app.service.feeds.get(call.caller, id))


@router.patch("/feeds/{id}", responses=documented(413, 429))
async def edit_feed(call: Call, id: Id, body: FeedChange) -> Feed:
    """The token becomes the feed's owner. An empty object only refreshes it."""
    service, caller = call.app.service, call.caller
    text = _template(body.text, (await service.feeds.get(caller, id)).room)
    return await Feed.showing(call, await change_feed(service, caller, id, body.ahead, text))


@router.delete("/feeds/{id}", status_code=204, responses=documented(413, 429))
async def delete_feed(call: Call, id: Id) -> None:
    """Its posts that are still to come are cancelled."""
    await call.app.service.feeds.remove(call.caller, id)


def _template(typed: str | None, room: str) -> Text | None:
    if typed is None:
        return None
    return Text.written_in(platform_of(room), typed) if typed else DEFAULT_TEXT
