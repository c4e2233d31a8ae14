"""Layouts, which webhook JSON calls Components V2.

A post keeps one among its embeds, as {"components": [...]}. So limits, variables, editing and
export treat it as they treat an embed.
"""

from collections.abc import Iterator, Mapping
from typing import Any

Component = dict[str, Any]

ROW, BUTTON, SECTION, TEXT = 1, 2, 9, 10
GALLERY, FILE, SEPARATOR, CONTAINER = 12, 13, 14, 17


def is_layout(embed: Mapping[str, Any]) -> bool:
    return embed.keys() == {"components"}


def walk(holder: Mapping[str, Any]) -> Iterator[Component]:
    """All the components inside, in reading order. What has the wrong type is passed over."""
    for each in (*_objects(holder.get("components")), *_objects([holder.get("accessory")])):
        yield each
        yield from walk(each)


def texts_in(layout: Mapping[str, Any]) -> list[str]:
    return [each["content"] for each in walk(layout) if isinstance(each.get("content"), str)]


def media_of(component: Component) -> list[dict[str, Any]]:
    """The objects that hold the addresses of its pictures and files."""
    holders = (component, *_objects(component.get("items")))
    found = _objects([each.get(key) for each in holders for key in ("media", "file")])
    return [each for each in found if isinstance(each.get("url"), str)]


def _objects(value: object) -> list[dict[str, Any]]:
    items = value if isinstance(value, list | tuple) else ()
    return [each for each in items if isinstance(each, dict)]
