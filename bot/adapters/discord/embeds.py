"""Embeds: what Discord takes, out of the JSON that anyone may have pasted."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from itertools import pairwise
from typing import Annotated, Any
from urllib.parse import urlsplit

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

from bot.presentation.layouts import is_layout
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, ngettext

PER_MESSAGE = 10
CHARACTERS = 6000  # in all the embeds of one message
CLIP = "clip"  # the context in which a long text is cut rather than refused


class _Unfit(ValueError):
    """Carries a wording through pydantic, which would keep only its English."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


def at_most(limit: int) -> AfterValidator:
    def check(text: str, info: ValidationInfo) -> str:
        if len(text) <= limit:
            return text
        if info.context == CLIP:
            return text[: limit - 1] + "…"
        raise _Unfit(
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
            raise _Unfit(_("it must be an http or https address"))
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
_BLANK = "\u200b"  # how a field shows nothing


class Part(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True)


class _Author(Part):
    name: Annotated[str, at_most(256)]
    url: Link | None = None
    icon_url: Picture | None = None


class _Footer(Part):
    text: Annotated[str, at_most(2048)]
    icon_url: Picture | None = None


class _Image(Part):
    url: Picture


class _Field(Part):
    name: Annotated[str, at_most(256)] = _BLANK
    value: Annotated[str, at_most(1024)] = _BLANK
    inline: bool | None = None


class _Embed(Part):
    title: Annotated[str, at_most(256)] | None = None
    description: Annotated[str, at_most(4096)] | None = None
    url: Link | None = None
    color: Colour | None = Field(None, validation_alias=AliasChoices("color", "colour"))
    timestamp: Annotated[datetime, AfterValidator(_zoned)] | None = None
    author: _Author | None = None
    footer: _Footer | None = None
    image: _Image | None = None
    thumbnail: _Image | None = None
    fields: Annotated[list[_Field], Field(max_length=25)] | None = None


def check_embeds(embeds: Sequence[Mapping[str, Any]]) -> None:
    if len(embeds) > PER_MESSAGE:
        raise Invalid(
            ngettext(
                "Discord takes {count} embed, not {given}.",
                "Discord takes {count} embeds, not {given}.",
                PER_MESSAGE,
                given=len(embeds),
            ),
            field="embeds",
        )
    total = sum(
        size(_read(each, number)) for number, each in enumerate(embeds, 1) if not is_layout(each)
    )
    if total > CHARACTERS:
        raise Invalid(
            ngettext(
                "Discord takes {count} character over all embeds, and these have {total}.",
                "Discord takes {count} characters over all embeds, and these have {total}.",
                CHARACTERS,
                total=formats.number(total),
            ),
            field="embeds",
        )


def fit_embeds(embeds: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """The embeds as they are sent. A text that a variable has made too long is cut."""
    return [_read(each, number, CLIP) for number, each in enumerate(embeds, 1)]


def size(value: Any, counted: bool = False) -> int:
    """The characters that count towards a message's limit."""
    if isinstance(value, Mapping):
        texts = ("title", "description", "name", "value", "text")
        return sum(size(each, key in texts) for key, each in value.items())
    if isinstance(value, list | tuple):
        return sum(size(each) for each in value)
    return len(value) if counted and isinstance(value, str) else 0


def validated(
    model: type[Part], given: Mapping[str, Any], number: int, context: str | None
) -> dict[str, Any]:
    try:
        read = model.model_validate(_tidy(given), context=context)
    except ValidationError as error:
        raise Invalid(_explain(error, number), field="embeds") from None
    return read.model_dump(mode="json", exclude_none=True)


def _read(embed: Mapping[str, Any], number: int, context: str | None = None) -> dict[str, Any]:
    data = validated(_Embed, embed, number, context)
    if not data.keys() - {"url", "color", "timestamp"}:
        raise Invalid(
            _("Embed {number} shows nothing. Give it a title or a text.", number=number),
            field="embeds",
        )
    return data


def _explain(error: ValidationError, number: int) -> str:
    first = error.errors()[0]
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, _Unfit):
        reason = cause.reason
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
