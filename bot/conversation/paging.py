"""Long lists are shown one page at a time."""

from scheduler.content import Button
from scheduler.i18n import _

PAGE = 8  # With the two arrows, this makes as many buttons as every platform can show.


def pages(command: str, page: int, has_more: bool) -> list[Button]:
    """The arrows under one page of a list."""
    arrows = []
    if page > 1:
        arrows.append(Button(_("‹ Previous"), f"{command} page {page - 1}"))
    if has_more:
        arrows.append(Button(_("Next ›"), f"{command} page {page + 1}"))
    return arrows
