"""Components V2: what Discord takes, out of the JSON that anyone may have pasted."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import discord
from pydantic import Field

from bot.adapters.discord.embeds import CLIP, Colour, Link, Part, Picture, at_most, validated
from bot.presentation.layouts import Component, media_of, texts_in, walk
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, ngettext

COMPONENTS, LAYOUT_CHARACTERS = 40, 4000  # in one message
UPLOADED = "attachment://"


class _Emoji(Part):
    name: Annotated[str, at_most(32)]
    id: Annotated[str, Field(pattern=r"^[0-9]{1,20}$")] | None = None


class _Button(Part):
    type: Literal[2]
    style: Literal[5] = 5
    url: Annotated[Link, Field(max_length=512)]
    label: Annotated[str, at_most(80)] | None = None
    emoji: _Emoji | None = None
    disabled: bool | None = None


class _Row(Part):
    type: Literal[1]
    components: Annotated[list[_Button], Field(max_length=5)]


class _Text(Part):
    type: Literal[10]
    content: Annotated[str, at_most(LAYOUT_CHARACTERS)]


class _Media(Part):
    url: Picture


class _Item(Part):
    media: _Media
    description: Annotated[str, at_most(1024)] | None = None
    spoiler: bool | None = None


class _Thumbnail(_Item):
    type: Literal[11]


class _Section(Part):
    type: Literal[9]
    components: Annotated[list[_Text], Field(max_length=3)]
    accessory: Annotated[_Button | _Thumbnail, Field(discriminator="type")]


class _Gallery(Part):
    type: Literal[12]
    items: Annotated[list[_Item], Field(max_length=10)]


class _Upload(Part):
    url: Annotated[str, Field(pattern=f"^{UPLOADED}", max_length=2048)]


class _File(Part):
    type: Literal[13]
    file: _Upload
    spoiler: bool | None = None


class _Separator(Part):
    type: Literal[14]
    divider: bool | None = None
    spacing: Literal[1, 2] | None = None


_Inner = _Row | _Text | _Section | _Gallery | _File | _Separator


class _Container(Part):
    type: Literal[17]
    components: list[Annotated[_Inner, Field(discriminator="type")]]
    accent_color: Colour | None = None
    spoiler: bool | None = None


class _Layout(Part):
    components: list[Annotated[_Inner | _Container, Field(discriminator="type")]]


class RawLayoutView(discord.ui.LayoutView):
    """Hands finished JSON to the library, which otherwise takes only its own objects."""

    def __init__(self, components: Sequence[Component]) -> None:
        super().__init__(timeout=None)
        self._json = list(components)
        self.stop()

    def to_components(self) -> list[Component]:
        return self._json

    def has_components_v2(self) -> bool:
        return True


def check_layout(layout: Mapping[str, Any], number: int, files: Sequence[str]) -> None:
    """`number` is its place among the post's embeds, and `files` are the attachments' names."""
    read = validated(_Layout, layout, number, None)
    count, length = len(list(walk(read))), sum(map(len, texts_in(read)))
    if count > COMPONENTS:
        cause = ngettext(
            "Discord takes {count} component in a message, not {given}.",
            "Discord takes {count} components in a message, not {given}.",
            COMPONENTS,
            given=count,
        )
        raise Invalid(cause, field="embeds")
    if length > LAYOUT_CHARACTERS:
        cause = ngettext(
            "Discord takes {count} character over all components, and these have {total}.",
            "Discord takes {count} characters over all components, and these have {total}.",
            LAYOUT_CHARACTERS,
            total=formats.number(length),
        )
        raise Invalid(cause, field="embeds")
    if missing := [name for name in files_in(read) if name not in files]:
        cause = _("The JSON shows the file {name}, which is not attached.", name=missing[0][:100])
        raise Invalid(cause, field="embeds")


def fit_layout(layout: Mapping[str, Any]) -> list[Component]:
    """The components as they are sent. A text that a variable has made too long is cut."""
    read = validated(_Layout, layout, 1, CLIP)
    texts = [each for each in walk(read) if "content" in each]
    if (excess := sum(len(each["content"]) for each in texts) - LAYOUT_CHARACTERS) > 0:
        longest = max(texts, key=lambda each: len(each["content"]))
        longest["content"] = longest["content"][: -excess - 1] + "…"
    components: list[Component] = read["components"]
    return components


def files_in(layout: Mapping[str, Any]) -> list[str]:
    """The names of the attachments that it shows. Discord hides any other in its message."""
    urls = (media["url"] for each in walk(layout) for media in media_of(each))
    return [url.removeprefix(UPLOADED) for url in urls if url.startswith(UPLOADED)]
