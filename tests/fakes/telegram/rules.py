"""What Telegram refuses, written from its documentation and apart from the adapter."""

import json
import math
from collections import defaultdict, deque
from functools import cache
from itertools import accumulate

from tests.shared import SHARED

SPEC = "specs/telegram/api.min.json"


class Refused(Exception):
    def __init__(self, description, status=400, **parameters):
        prefix = {400: "Bad Request: ", 403: "Forbidden: ", 409: "Conflict: "}.get(status, "")
        self.status = status
        self.body = {"ok": False, "error_code": status, "description": prefix + description}
        if parameters:
            self.body["parameters"] = parameters


def too_many_requests(seconds):
    return Refused(f"Too Many Requests: retry after {seconds}", 429, retry_after=seconds)


def units(text):
    return len(text.encode("utf-16-le")) // 2


def check_text(text, entities, limit, name):
    if len(text) > limit:
        raise Refused(f"{name} is too long")
    if len(entities) > 100:
        raise Refused("ENTITIES_TOO_LONG")
    edges = {0, *accumulate(map(units, text))} if entities else ()
    for each in entities:
        start, end = each["offset"], each["offset"] + each["length"]
        if start >= end or start not in edges or end not in edges:
            raise Refused(f"can't parse entities: entity at {start} is not on whole characters")


def check_keyboard(markup):
    rows = markup.get("inline_keyboard", ())
    if sum(map(len, rows)) > 100 or any(len(row) > 8 for row in rows):
        raise Refused("reply markup is too long")
    for button in (button for row in rows for button in row):
        if "url" not in button and not 0 < len(button.get("callback_data", "").encode()) <= 64:
            raise Refused("BUTTON_DATA_INVALID")


class RateLimits:
    """30 messages a second overall, 20 a minute in a group, and 1 a second in any chat.

    Telegram tolerates short bursts in a chat without saying how short; `burst` stands for that.
    """

    def __init__(self, burst=5):
        self.burst = burst
        self._recent = defaultdict(deque)

    def count(self, chat, now):
        windows = [(None, 30, 1), ((chat.id, "burst"), self.burst, self.burst)]
        if chat.type != "private":
            windows.append((chat.id, 20, 60))
        for key, most, seconds in windows:
            recent = self._recent[key]
            while recent and recent[0] <= now - seconds + 1e-6:
                recent.popleft()
            if len(recent) >= most:
                raise too_many_requests(math.ceil(recent[0] + seconds - now))
        for key, _, _ in windows:
            self._recent[key].append(now)


@cache
def _spec():
    path = SHARED / SPEC
    return json.loads(path.read_text()) if path.exists() else None


def spec_faults(method, params):
    """How a request departs from the public specification. Nothing, where that is absent."""
    if not (spec := _spec()):
        return []
    if method not in spec["methods"]:
        return [f"{method} is no method"]
    return _field_faults(method, spec["methods"][method], params)


def _field_faults(where, definition, values):
    fields = {each["name"]: each for each in definition.get("fields", ())}
    faults = [f"{where} lacks {n}" for n, f in fields.items() if f["required"] and n not in values]
    for name, value in values.items():
        if name not in fields:
            faults.append(f"{where} has no field {name}")
        elif not any(_is(value, kind) for kind in fields[name]["types"]):
            faults.append(f"{where}.{name} is not {' or '.join(fields[name]['types'])}")
    return faults


def _is(value, kind):
    simple = {"String": str, "Integer": int, "Boolean": bool, "Float": float, "InputFile": tuple}
    if kind in simple:
        return type(value) is simple[kind]
    if kind.startswith("Array of InputMedia"):  # listed by kind, although an album may mix them
        kind = "Array of InputMedia"
    if kind.startswith("Array of "):
        return isinstance(value, list) and all(_is(each, kind[9:]) for each in value)
    definition = _spec()["types"][kind]
    if "subtypes" in definition:
        return any(_is(value, each) for each in definition["subtypes"])
    return isinstance(value, dict) and not _field_faults(kind, definition, value)
