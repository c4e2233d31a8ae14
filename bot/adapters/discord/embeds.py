"""Embeds and layouts (Components V2): what Discord takes of JSON that anyone may have pasted."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from itertools import pairwise
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

import discord
from pydantic import (
    AfterValidator,
    AliasChoices,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
)

from bot.content.layouts import Component, is_layout, media_of, texts_in, walk
from scheduler.errors import Invalid
from scheduler.i18n import Wording, _, formats, ngettext

PER_MESSAGE = 10
CHARACTERS = 6000  # in all the embeds of one message
CLIP = "clip"  # the context in which a long text is cut rather than refused
COMPONENTS, LAYOUT_CHARACTERS = 40, 4000  # in one message
UPLOADED = "attachment://"
_BLANK = "\u200b"  # how a field shows nothing


def _at_most(limit: int) -> AfterValidator:
    def check(text: str, info: ValidationInfo) -> str:
        if len(text) <= limit:
            return text
        if info.context == CLIP:
            return text[: limit - 1] + "…"
        raise ValueError(
            ngettext(
                "Discord takes {count} character, and it has {length}",
                "Discord takes {count} characters, and it has {length}",
                limit,
                length=formats.number(len(text)),
            )
        )

    return AfterValidator(check)


def _address(*schemes: str) -> AfterValidator:
    def check(url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme not in schemes or not parts.netloc or " " in url or len(url) > 2048:
            raise ValueError(_("it must be an http or https address"))
        return url

    return AfterValidator(check)


def _tidy(value: Any) -> Any:
    """Embed builders write what was left empty as null, "" or {}."""
    if isinstance(value, list | tuple):
        return [_tidy(each) for each in value]
    if isinstance(value, Mapping):
        inner = {key: _tidy(each) for key, each in value.items()}
        return {key: each for key, each in inner.items() if each not in (None, "", {}, [])}
    return value


def _colour(value: Any) -> Any:
    return int(value[1:], 16) if isinstance(value, str) and value.startswith("#") else value


def _zoned(instant: datetime) -> datetime:
    return instant if instant.tzinfo else instant.replace(tzinfo=UTC)  # never the host's zone


Link = Annotated[str, _address("http", "https")]
Picture = Annotated[str, _address("http", "https", "attachment")]
Colour = Annotated[int, BeforeValidator(_colour), Field(ge=0, le=0xFFFFFF)]


class Part(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True)


class _Author(Part):
    name: Annotated[str, _at_most(256)]
    url: Link | None = None
    icon_url: Picture | None = None


class _Footer(Part):
    text: Annotated[str, _at_most(2048)]
    icon_url: Picture | None = None


class _Image(Part):
    url: Picture


class _Field(Part):
    name: Annotated[str, _at_most(256)] = _BLANK
    value: Annotated[str, _at_most(1024)] = _BLANK
    inline: bool | None = None


class _Embed(Part):
    title: Annotated[str, _at_most(256)] | None = None
    description: Annotated[str, _at_most(4096)] | None = None
    url: Link | None = None
    color: Colour | None = Field(None, validation_alias=AliasChoices("color", "colour"))
    timestamp: Annotated[datetime, AfterValidator(_zoned)] | None = None
    author: _Author | None = None
    footer: _Footer | None = None
    image: _Image | None = None
    thumbnail: _Image | None = None
    fields: Annotated[list[_Field], Field(max_length=25)] | None = None


def require_within(most: int, given: int, what: str, field: str = "embeds", least: int = 0) -> None:
    if not least <= given <= most:
        numbers = {"most": formats.number(most), "given": formats.number(given)}
        # Translators: {what} says what is counted, such as "Embeds in a message".
        cause = _("{what}: Discord takes 1 to {most}, not {given}.", what=what, **numbers)
        raise Invalid(cause, field=field)


def check_embeds(embeds: Sequence[Mapping[str, Any]]) -> None:
    require_within(PER_MESSAGE, len(embeds), _("Embeds in a message"))
    cards = [_read_embed(each, at) for at, each in enumerate(embeds, 1) if not is_layout(each)]
    require_within(CHARACTERS, size(cards), _("Characters in all embeds"))


def fit_embeds(embeds: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """The embeds as they are sent. A text that a variable has made too long is cut."""
    return [_read_embed(each, number, CLIP) for number, each in enumerate(embeds, 1)]


def size(value: Any, counted: bool = False) -> int:
    """The characters that count towards a message's limit."""
    if isinstance(value, Mapping):
        texts = ("title", "description", "name", "value", "text")
        return sum(size(each, key in texts) for key, each in value.items())
    if isinstance(value, list | tuple):
        return sum(size(each) for each in value)
    return len(value) if counted and isinstance(value, str) else 0


def _validated(
    model: type[Part], given: Mapping[str, Any], number: int, context: str | None
) -> dict[str, Any]:
    try:
        read = model.model_validate(_tidy(given), context=context)
    except ValidationError as error:
        raise Invalid(_explain(error, number), field="embeds") from None
    return read.model_dump(mode="json", exclude_none=True)


def _read_embed(
    embed: Mapping[str, Any], number: int, context: str | None = None
) -> dict[str, Any]:
    data = _validated(_Embed, embed, number, context)
    if not data.keys() - {"url", "color", "timestamp"}:
        cause = _("Embed {number} shows nothing. Give it a title or a text.", number=number)
        raise Invalid(cause, field="embeds")
    return data


def _explain(error: ValidationError, number: int) -> str:
    first = error.errors()[0]
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, ValueError) and cause.args and isinstance(cause.args[0], Wording):
        reason = cause.args[0]  # Pydantic's own message keeps only its English.
    elif first["type"] == "missing":
        reason = _("it must be given")
    elif first["type"] == "too_long":
        most = first["ctx"]["max_length"]
        reason = ngettext("Discord takes at most {count}", "Discord takes at most {count}", most)
    else:
        reason = _("Discord does not accept that value")
    # After a component's place in its list, pydantic gives its type, which is a number too.
    steps = [step for before, step in pairwise(("", *first["loc"])) if not _is_type(before, step)]
    part = " ".join(str(step + 1) if isinstance(step, int) else step for step in steps)
    # Translators: {part} names a key of the JSON, and {reason} is a clause without a full stop.
    return _("Embed {number}, {part}: {reason}.", number=number, part=part, reason=reason)


def _is_type(before: object, step: object) -> bool:
    return isinstance(step, int) and (isinstance(before, int) or before == "accessory")


class _Emoji(Part):
    name: Annotated[str, _at_most(32)]
    id: Annotated[str, Field(pattern=r"^[0-9]{1,20}$")] | None = None


class _Button(Part):
    type: Literal[2]
    style: Literal[5] = 5
    url: Annotated[Link, Field(max_length=512)]
    label: Annotated[str, _at_most(80)] | None = None
    emoji: _Emoji | None = None
    disabled: bool | None = None


class _Row(Part):
    type: Literal[1]
    components: Annotated[list[_Button], Field(max_length=5)]


class _Text(Part):
    type: Literal[10]
    content: Annotated[str, _at_most(LAYOUT_CHARACTERS)]


class _Item(Part):
    media: _Image
    description: Annotated[str, _at_most(1024)] | None = None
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
    read = _validated(_Layout, layout, number, None)
    require_within(COMPONENTS, len(list(walk(read))), _("Components in a message"))
    length = sum(map(len, texts_in(read)))
    require_within(LAYOUT_CHARACTERS, length, _("Characters in all components"))
    if missing := [name for name in files_in(read) if name not in files]:
        cause = _("The JSON shows the file {name}, which is not attached.", name=missing[0][:100])
        raise Invalid(cause, field="embeds")


def fit_layout(layout: Mapping[str, Any]) -> list[Component]:
    """The components as they are sent. A text that a variable has made too long is cut."""
    read = _validated(_Layout, layout, 1, CLIP)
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
