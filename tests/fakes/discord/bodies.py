"""What Discord would refuse in a request's body."""

import json
from functools import cache

from jsonschema import Draft202012Validator
from jsonschema.exceptions import best_match

from tests.shared import SHARED

SPECIFICATION = "specs/discord/openapi.json"
IS_COMPONENTS_V2 = 1 << 15
COMMAND_SIZE = 8000


@cache
def _specification():
    path = SHARED / SPECIFICATION
    return json.loads(path.read_text()) if path.exists() else None


@cache
def _validator(method, route):
    specification = _specification()
    if specification is None:
        return None
    schema = specification["paths"][route][method.lower()]["requestBody"]["content"]
    return Draft202012Validator(
        {**schema["application/json"]["schema"], "components": specification["components"]}
    )


def specification_error(method, route, body):
    """`route` is as the specification spells it."""
    return _error(method, route, json.dumps(body))


@cache  # every start sends the same long list of commands
def _error(method, route, body):
    validator = _validator(method, route)
    error = validator and best_match(validator.iter_errors(_with_string_ids(json.loads(body))))
    return error and f"{error.json_path}: {error.message[:200]}"


def components_in(holder):
    """At any depth."""
    accessory = [holder["accessory"]] if "accessory" in holder else []
    for each in (*(holder.get("components") or []), *accessory):
        yield each
        yield from components_in(each)


def limit_error(message):
    """The limits that the specification leaves out."""
    rows = message.get("components") or []
    every = list(components_in(message))
    ids = [each["custom_id"] for each in every if "custom_id" in each]
    is_layout = bool((message.get("flags") or 0) & IS_COMPONENTS_V2)
    older = any(map(message.get, ("content", "embeds", "sticker_ids", "poll")))
    embedded = sum(len(text) for embed in message.get("embeds") or [] for text in _texts(embed))
    broken = {
        "content over 2000": len(message.get("content") or "") > 2000,
        "embeds over 6000": embedded > 6000,
        "nonce over 25": len(str(message.get("nonce", ""))) > 25,
        "over 5 rows": len(rows) > 5 and not is_layout,
        "a layout without its flag": not is_layout and any(each["type"] != 1 for each in rows),
        "a layout with content, embeds, stickers or a poll": is_layout and older,
        "over 40 components": len(every) > 40,
        "text displays over 4000": sum(len(each.get("content", "")) for each in every) > 4000,
        "repeated custom_id": len(ids) != len(set(ids)),
        "poll with files": bool(message.get("poll") and message.get("attachments")),
    }
    return next((name for name, is_broken in broken.items() if is_broken), None)


def command_size(part):
    """Of each field's localisations, only the longest counts."""
    own = sum(
        max(map(len, [str(part.get(key, "")), *part.get(f"{key}_localizations", {}).values()]))
        for key in ("name", "description", "value")
    )
    return own + sum(map(command_size, [*part.get("options", []), *part.get("choices", [])]))


def _texts(embed):
    yield from (embed.get("title") or "", embed.get("description") or "")
    yield (embed.get("footer") or {}).get("text", "")
    yield (embed.get("author") or {}).get("name", "")
    for field in embed.get("fields") or []:
        yield from (field["name"], field["value"])


def _with_string_ids(value, key=""):
    """Discord takes ids as numbers too, which its specification does not say."""
    if isinstance(value, dict):
        return {name: _with_string_ids(each, name) for name, each in value.items()}
    if isinstance(value, list):
        return [_with_string_ids(each, key) for each in value]
    return str(value) if key in ("id", "roles", "users") and isinstance(value, int) else value
