"""WhatsApp in the API: its 24-hour windows, and its lists."""

import asyncio
from typing import TYPE_CHECKING, Annotated, Any, Literal

from fastapi import APIRouter, Depends, Path, Query
from pydantic import BaseModel, ConfigDict, Field

from bot.adapters.api import PAGE, Adapters, Identifier, Limit, Offset, Paged, TokenCaller, View
from bot.adapters.whatsapp.window import Window, WindowState
from scheduler import codec
from scheduler.content import ApprovedTemplate
from scheduler.errors import Conflict, NotFound
from scheduler.rooms import Room

if TYPE_CHECKING:
    from bot.adapters.whatsapp.lists.members import Lists

_Value = Annotated[str, Field(max_length=1_024)]
TAG = "WhatsApp"

Name = Annotated[str, Path(max_length=60)]


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, use_attribute_docstrings=True)


class NewListTemplate(_Body):
    name: str = Field(min_length=1, max_length=512)
    language: str = Field("", max_length=10)
    header: list[_Value] = Field([], max_length=1)
    body: list[_Value] = Field([], max_length=100)
    """With no `header` and no `body`, the post's text is the one parameter."""
    buttons: list[_Value] = Field([], max_length=10)


class NewList(_Body):
    name: str = Field(min_length=1, max_length=24)
    closed: bool = False


class ListChange(_Body):
    name: str | None = Field(None, min_length=1, max_length=24)
    template: NewListTemplate | None = None
    """It carries the list's posts where the window is closed. Null removes it."""
    closed: bool | None = None
    """A closed list is hidden from outsiders, and takes only those who are added."""
    replies: bool | None = None
    """Whether its members' messages are passed on to its owner."""


class NewMember(_Body):
    number: str = Field(min_length=1, max_length=60)
    """With its country code."""
    name: str = Field("", max_length=60)


class NewMembers(_Body):
    members: list[NewMember] = Field(min_length=1, max_length=10_000)
    consent: bool = False
    """True affirms that everyone whom this token adds has agreed. It is needed once."""


class Consent(_Body):
    consent: Literal[True]
    """Everyone whom this token adds, or schedules to first, has agreed to get messages."""


class WhatsAppList(View):
    room: str
    name: str
    members: int
    owner: str | None
    template: ApprovedTemplate | None
    closed: bool
    replies: bool


class WhatsAppLists(View):
    items: list[WhatsAppList]


class Additions(View):
    added: int
    present: int
    """They were on the list already."""
    unwilling: list[str]
    """Left out, because they left the list, opted out or are blocked."""


def _find_adapter(adapters: Adapters) -> Any:
    """Its class is not named, because that is imported only where WhatsApp is configured."""
    if "whatsapp" not in adapters:
        raise NotFound("WhatsApp is not configured.")
    return adapters["whatsapp"]


async def _manager(adapters: Adapters) -> object:
    return _find_adapter(adapters).lists


if TYPE_CHECKING:
    Manager = Lists
else:
    Manager = Annotated[object, Depends(_manager)]


async def list_lists(caller: TokenCaller, lists: Manager) -> WhatsAppLists:
    """Those that the token moderates. `/whatsapp/windows?room=` gives a list's members."""
    return WhatsAppLists(items=[await _view(lists, each) for each in await lists.managed(caller)])


async def create_list(caller: TokenCaller, lists: Manager, body: NewList) -> WhatsAppList:
    return await _view(lists, await lists.create(caller, body.name, is_closed=body.closed))


async def change_list(
    caller: TokenCaller, lists: Manager, name: Name, body: ListChange
) -> WhatsAppList:
    """A new name also changes the list's room id."""
    room = await lists.find(caller, name)
    if "template" in body.model_fields_set:
        given = body.model_dump()["template"]
        await lists.set_template(room, given and codec.from_data(ApprovedTemplate, given))
    if body.closed is not None:
        await lists.change(room, is_closed=body.closed)
    if body.replies is not None:
        await lists.change(room, is_muted=not body.replies)
    return await _view(lists, await lists.rename(caller, room, body.name) if body.name else room)


async def delete_list(caller: TokenCaller, lists: Manager, name: Name, force: bool = False) -> None:
    """A list with schedules needs `force`, which erases them."""
    room = await lists.find(caller, name)
    if not force and await lists.schedules_of(room):
        raise Conflict("The list has schedules. With force=true they are erased too.")
    await lists.delete(caller, room)


async def add_members(
    caller: TokenCaller, lists: Manager, name: Name, body: NewMembers
) -> Additions:
    """They need not have written. If any number is wrong, nobody is added."""
    from bot.adapters.whatsapp.lists.members import read_pairs

    room = await lists.find(caller, name)
    members = await asyncio.to_thread(read_pairs, [(m.number, m.name) for m in body.members])
    members.require_all()
    if body.consent:
        await lists.affirm(caller)
    return Additions.of(await lists.add(caller, room, members.names))


async def remove_member(
    caller: TokenCaller, lists: Manager, name: Name, number: Identifier
) -> None:
    if not await lists.remove(await lists.find(caller, name), [number]):
        raise NotFound("That number is not on the list.", field="number")


async def affirm_consent(caller: TokenCaller, lists: Manager, body: Consent) -> None:
    """After this, the token may add people and schedule to numbers that have never written."""
    await lists.affirm(caller)


async def _view(lists: "Lists", room: Room) -> WhatsAppList:
    members, details = await lists.count_members(room), await lists.details(room)
    switches = {"closed": details.is_closed, "replies": not details.is_muted}
    return WhatsAppList.of(details, room=room.id, name=room.name, members=members, **switches)


class WindowPage(Paged):
    items: list[Window]


def add_routes(router: APIRouter) -> None:
    router.get("/whatsapp/windows")(list_windows)
    one = "/whatsapp/lists/{name}"
    router.get("/whatsapp/lists")(list_lists)
    router.post("/whatsapp/lists", status_code=201)(create_list)
    router.patch(one)(change_list)
    router.delete(one, status_code=204)(delete_list)
    router.post(f"{one}/members")(add_members)
    router.delete(f"{one}/members/{{number}}", status_code=204)(remove_member)
    router.post("/whatsapp/consent", status_code=204)(affirm_consent)


async def list_windows(
    caller: TokenCaller,
    adapters: Adapters,
    room: Annotated[
        Identifier | None, Query(description="A contact or group, or a list's members.")
    ] = None,
    state: WindowState | None = None,
    offset: Offset = 0,
    limit: Limit = PAGE,
) -> WindowPage:
    """Free text reaches a contact only while their window is open."""
    windows = await _find_adapter(adapters).windows(caller, room)
    found = [each for each in windows if state in (None, each.state)]
    items = found[offset : offset + limit]
    return WindowPage(items=items, total=len(found), offset=offset, limit=limit)
