"""WhatsApp in the API: its 24-hour windows, and its lists."""

from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Query

from bot.adapters.api import PAGE, Adapters, Identifier, Limit, Offset, Paged, TokenCaller, View
from bot.adapters.whatsapp import api_lists

TAG = "WhatsApp"

State = Literal["never opened", "open", "expiring", "expired"]


class Window(View):
    room: str
    name: str
    state: State
    closes_at: datetime | None
    stopped: bool
    """The contact has sent STOP."""
    blocked: bool
    held: int
    """Posts that wait for the window to open."""
    opted_out: bool
    """The contact has turned off marketing messages in their app."""
    added_by: str | None
    """Who vouched for their consent, if somebody else added them."""
    added_at: datetime | None


class WindowPage(Paged):
    items: list[Window]


def add_routes(router: APIRouter) -> None:
    router.get("/whatsapp/windows")(list_windows)
    api_lists.add_list_routes(router)


async def list_windows(
    caller: TokenCaller,
    adapters: Adapters,
    room: Annotated[
        Identifier | None, Query(description="A contact or group, or a list's members.")
    ] = None,
    state: State | None = None,
    offset: Offset = 0,
    limit: Limit = PAGE,
) -> WindowPage:
    """Free text reaches a contact only while their window is open."""
    adapter = api_lists.find_adapter(adapters)
    windows = [Window.of(each) for each in await adapter.windows(caller, room)]
    found = [each for each in windows if state in (None, each.state)]
    items = found[offset : offset + limit]
    return WindowPage(items=items, total=len(found), offset=offset, limit=limit)
