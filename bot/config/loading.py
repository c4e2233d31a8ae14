"""Reading the configuration: a TOML file, overridden by `POSTDATE_SECTION__KEY` variables."""

import json
import os
import re
import tomllib
from collections.abc import Container, Iterator, Mapping
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, SecretStr, ValidationError
from pydantic_core import ErrorDetails

from bot.config.keys import Config, LimitsConfig
from bot.config.values import BACKSLASHES, nearest
from bot.decoding import decode
from scheduler.errors import Invalid
from scheduler.limits import Limits

DEFAULT_FILE = Path("config.toml")
PREFIX = "POSTDATE_"
_TESTS_OWN = "POSTDATE_TEST_"
FROM_FILE = "_file"  # After a secret's key, this makes the key that names a file which holds it.
_LONGEST_SECRET = 8192  # bytes

_EXPECTED = {
    "missing": "is missing.",
    "string_type": "must be text in quotes.",
    "string_too_short": "cannot be empty.",
    "int_type": "must be a whole number.",
    "int_parsing": "must be a whole number.",
    "int_from_float": "must be a whole number.",
    "greater_than_equal": "must be at least {ge}.",
    "less_than_equal": "must be at most {le}.",
    "tuple_type": 'must be a list, such as ["one", "two"].',
    "model_type": "must be a section, with its keys on the lines below its [heading].",
    "value_error": "{error}",
}


class ConfigError(Exception):
    """One line that names the key and says how to mend it. It holds no secret."""


def _keys(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each dotted key, with its form: a value, a list, a section, a list of sections, or a file."""
    for name, field in model.model_fields.items():
        listed = get_origin(field.annotation) is tuple
        kind = next(iter(get_args(field.annotation)), field.annotation)
        kind = LimitsConfig if kind is Limits else kind
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            yield prefix + name, "sections" if listed else "section"
            yield from _keys(kind, f"{name}.")
        else:
            yield prefix + name, "list" if listed else "value"
            if kind is SecretStr or not field.repr:
                yield prefix + name + FROM_FILE, "file"


def variable_for(key: str) -> str:
    return PREFIX + key.upper().replace(".", "__")


KEYS = dict(_keys(Config))
_VARIABLES = {
    variable_for(key): key
    for key, form in KEYS.items()
    if form != "section" and KEYS.get(key.rpartition(".")[0]) != "sections"
}


def find_file(named: Path | None) -> Path | None:
    return named or (DEFAULT_FILE if os.path.lexists(DEFAULT_FILE) else None)


def load_config(named: Path | None = None, environment: Mapping[str, str] = os.environ) -> Config:
    """Only the default file may be absent."""
    path = find_file(named)
    values = _read_file(path) if path else {}
    overrides = dict(_read_environment(environment))
    variables = {key.removesuffix(FROM_FILE): variable_for(key) for key in overrides}
    _read_secrets(overrides, "", None)
    _read_secrets(values, "", path, overridden=overrides)
    for key, value in overrides.items():
        section, _, name = key.rpartition(".")
        table = values.setdefault(section, {}) if section else values
        if isinstance(table, dict):  # if not, the file is at fault, and is refused below
            table[name] = value
    try:
        config = Config.model_validate(values)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing, and is the more useful to hear of.
        first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise ConfigError(_explain(first, path, variables)) from None
    if path is None or "database" in overrides or "://" in config.database:
        return config
    beside_file = path.parent / os.path.expanduser(config.database)
    return config.model_copy(update={"database": str(beside_file)})


def _read_file(path: Path) -> dict[str, Any]:
    try:
        text = re.sub(r"\r\n?", "\n", decode(path.read_bytes()))
    except OSError as error:
        raise ConfigError(f"{path} cannot be read: {error.strerror}.") from None
    except Invalid as error:
        raise ConfigError(f"{path}: {error.message}") from None
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path}, {_syntax_fault(str(error), text)}") from None
    except ValueError:  # Python refuses to convert a number of thousands of digits.
        raise ConfigError(f"{path} has a number that is far too long.") from None
    except RecursionError:
        raise ConfigError(f"{path} has brackets that are nested far too deeply.") from None


def _read_secrets(
    table: object, prefix: str, path: Path | None, overridden: Container[str] = ()
) -> None:
    """Put each secret in the place of the key that names its file. No `path`: the environment."""
    for entry in table if isinstance(table, list) else ():
        _read_secrets(entry, prefix, path, overridden)
    if not isinstance(table, dict):
        return
    for name in list(table):
        key, own = prefix + name, name.removesuffix(FROM_FILE)
        if KEYS.get(key) in ("section", "sections") and key not in overridden:
            _read_secrets(table[name], f"{key}.", path, overridden)
        if KEYS.get(key) != "file" or not (file := table.pop(name)) or prefix + own in overridden:
            continue
        label = f"{path}: {key}" if path else variable_for(key) if not prefix else key
        if table.get(own):
            other = prefix + own if path or prefix else variable_for(own)
            raise ConfigError(f"{label} and {other} are both set. Remove one of them.")
        table[own] = _read_secret(label, str(file), path.parent if path else Path())
        if key == "database_file" and "://" not in table[own]:
            raise ConfigError(f"{label} must hold an address. A SQLite file is set as database.")


def _read_secret(label: str, name: str, folder: Path) -> str:
    file = folder / os.path.expanduser(name)
    # The secret itself may have been given in place of its file's name.
    is_path = name.startswith(("/", ".", "~")) or os.path.lexists(file)
    subject = f"{label} names {file if is_path else 'a file'}, which"
    try:
        with file.open("rb") as stream:
            data = stream.read(_LONGEST_SECRET + 1)
        if len(data) > _LONGEST_SECRET:
            raise ConfigError(f"{subject} has over {_LONGEST_SECRET} bytes, too many for a secret.")
        secret = decode(data).strip() if data else ""
    except OSError as error:
        raise ConfigError(f"{subject} cannot be read: {error.strerror}.") from None
    except (Invalid, ValueError):
        raise ConfigError(f"{subject} cannot be read as text.") from None
    if not secret:
        raise ConfigError(f"{subject} is empty.")
    return secret


def _syntax_fault(message: str, text: str) -> str:
    """Never quotes the line, which may hold a token."""
    lines = text.rstrip("\n").split("\n")
    reason, _, place = message.rpartition(" (at ")
    number = min(int(found[0]) if (found := re.search(r"\d+", place)) else len(lines), len(lines))
    line = re.split(r"\s#", lines[number - 1])[0]
    if re.search("[“”„‘’«»]", line):
        reason = 'TOML takes only straight quotes ("), and this line has curly ones'
    elif line.startswith("```"):
        reason = "The ``` marks belong to the page that this was copied from. Remove them"
    elif re.search(r'"[^"]*\\', line):
        reason = f"A backslash between double quotes is an escape. {BACKSLASHES}"
    elif re.search(r"[^\S \t]|\u200b", line):
        reason = "It has an invisible character, such as a no-break space. Type the line again"
    elif re.match(r"""\s*[\w.-]+\s*=\s*\[?\s*[^\s"'\[]""", line) and "overwrite" not in reason:
        reason = 'Text needs quotes around it, as in: timezone = "Europe/Berlin"'
    elif "overwrite" in reason or "twice" in reason:
        reason = "This was already set further up"
    return f"line {number}: {reason}."


def _read_environment(environment: Mapping[str, str]) -> Iterator[tuple[str, object]]:
    for name, text in sorted(environment.items()):
        if not name.upper().startswith(PREFIX) or name.startswith(_TESTS_OWN):
            continue
        key = _VARIABLES.get(name.upper())
        if key is None:
            dotted = name[len(PREFIX) :].lower().replace("__", ".")
            near = _nearest_key(dotted, list(_VARIABLES.values()))
            raise ConfigError(f"{name} is not a setting. {_hint(near and variable_for(near))}")
        if KEYS[key] == "file" and not text:
            continue
        if KEYS[key] in ("value", "file"):
            yield key, text
        elif text.lstrip().startswith(("[", "{")) or (KEYS[key] == "sections" and text.strip()):
            try:
                yield key, json.loads(text)
            except ValueError:
                raise ConfigError(f"{name} is not a valid JSON list.") from None
        else:
            yield key, [each for each in text.split(",") if each.strip()]


def _explain(error: ErrorDetails, path: Path | None, variables: Mapping[str, str]) -> str:
    place = error["loc"]
    key = ".".join(part for part in place if isinstance(part, str))
    source = variables.get(key) or variables.get(str(place[0])) or path
    label = key if re.fullmatch(r"[\w. -]{1,40}", key) else "a key"  # else it may be a token
    label += "".join(f" (entry {part + 1})" for part in place if isinstance(part, int))
    if error["type"] == "extra_forbidden":
        problem = f"is not a setting. {_misplaced(key) or _hint(_nearest_key(key, list(KEYS)))}"
    elif error["type"] == "tuple_type" and KEYS.get(key) == "sections":
        problem = f"must be a list of sections. Head each one [[{key}]], with double brackets."
    elif error["type"] in _EXPECTED:
        problem = _EXPECTED[error["type"]].format(**error.get("ctx", {}))
    else:
        problem = f"is wrong. {error['msg']}."
    return " ".join((f"{source}: {label} {problem}" if source else f"{label} {problem}").split())


def _misplaced(key: str) -> str | None:
    section, _, name = key.rpartition(".")
    if section and KEYS.get(name) in ("value", "list", "file"):
        return f"Move {name} to the top of the file, above the first [section]."
    return None


def _nearest_key(key: str, known: list[str]) -> str | None:
    """Within its own section if it can be, since all keys of one section look much alike."""
    section, _, name = key.lower().rpartition(".")
    siblings = {
        each.rpartition(".")[2]: each for each in known if each.rpartition(".")[0] == section
    }
    alike = (each for each in siblings if name in each.split("_") or each in name.split("_"))
    flat = {each.replace(".", "_"): each for each in known}
    if same := flat.get(key.lower().replace(".", "_")):
        return same
    if near := nearest(name, siblings) or next(alike, None):
        return siblings[near]
    elsewhere = next((each for each in known if each.endswith(f".{name}")), None)
    return (None if siblings and section else nearest(key, known)) or elsewhere


def _hint(near: str | None) -> str:
    return f"Did you mean {near}?" if near else "config.example.toml lists them all."
