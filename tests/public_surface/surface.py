"""The public surface as lines of text. It imports only what every release has.

To record a release, run this file with that release first on the path, and write its output to
`released.txt`.
"""

import dataclasses
import inspect
from collections.abc import Iterator
from enum import Enum
from importlib import import_module
from typing import get_args
from unittest.mock import Mock

import click
from pydantic import BaseModel

MODULES = [
    "bot.adapters.base",
    "bot.chat",
    "bot.commands.command",
    "bot.markup",
    "scheduler.clock",
    "scheduler.content",
    "scheduler.delivery",
    "scheduler.errors",
    "scheduler.limits",
    "scheduler.outcomes",
    "scheduler.platform",
    "scheduler.policy",
    "scheduler.recurrence",
    "scheduler.roles",
    "scheduler.rooms",
    "scheduler.schedule",
    "scheduler.service",
    "scheduler.text",
    "scheduler.turnstile",
    "scheduler.when",
]
# It takes a transaction, which only the service itself has at hand.
INTERNAL = {"Service.files.store"}


def surface() -> dict[str, list[str]]:
    """Each name, with its parameters if it can be called."""
    from bot.cli import main
    from bot.config import Config
    from scheduler.dispatch.dispatcher import Dispatcher
    from scheduler.schedule import EventType
    from scheduler.service import Service
    from storage.database import open_database

    found = dict([*_described("Dispatcher", Dispatcher), *_described("open", open_database)])
    for module in map(import_module, MODULES):
        for name in _exported(module):
            found |= _described(f"{module.__name__}.{name}", getattr(module, name))
    for name, part in vars(Service(Mock(), Mock(), Mock(), {})).items():
        if type(part).__module__.startswith("scheduler.service") and not name.startswith("_"):
            found |= _members(f"Service.{name}", type(part))
    names = [*_flags("postdate", main), *_keys("key:", Config)]
    names += [f"event:{each}" for each in get_args(EventType)]
    found |= {name: [] for name in names}
    return {name: each for name, each in found.items() if name not in INTERNAL}


def _exported(module) -> list[str]:
    own = [
        name
        for name, value in vars(module).items()
        if getattr(value, "__module__", "") == module.__name__ and not name.startswith("_")
    ]
    return getattr(module, "__all__", own)


def _described(name: str, value) -> Iterator[tuple[str, list[str]]]:
    if not inspect.isclass(value):
        yield name, _parameters(value)
    elif issubclass(value, Enum):
        yield from ((f"{name}.{each.name}={each.value}", []) for each in value)
    else:
        yield name, _parameters(value.__init__)
        yield from _members(name, value)


def _members(name: str, owner: type) -> Iterator[tuple[str, list[str]]]:
    """A dataclass's fields are left to its constructor."""
    fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
    inherited = {*dir(Exception), *dir(tuple), *(each.name for each in fields)}
    for member in dir(owner):
        if not member.startswith("_") and (member not in inherited or _is_own(owner, member)):
            yield f"{name}.{member}", _parameters(getattr(owner, member))


def _is_own(owner: type, member: str) -> bool:
    return inspect.isfunction(getattr(owner, member))


def _parameters(function) -> list[str]:
    """A name begins with ":" if it is keyword-only, and ends with "=" if it may be left out."""
    if not inspect.isfunction(function) and not inspect.ismethod(function):
        return []
    written = []
    for each in inspect.signature(function).parameters.values():
        is_rest = each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        is_named = each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD)
        is_optional = is_rest or each.default is not each.empty
        if each.name != "self":
            written.append(f"{':' if is_named else ''}{each.name}{'=' if is_optional else ''}")
    return written


def _flags(path: str, command: click.Command) -> Iterator[str]:
    yield path
    for option in command.params:
        if isinstance(option, click.Option):
            yield from (f"{path}/{flag}" for flag in (*option.opts, *option.secondary_opts))
    for name, each in getattr(command, "commands", {}).items():
        yield from _flags(f"{path}/{name}", each)


def _keys(prefix: str, section: type) -> Iterator[str]:
    for name, field in section.model_fields.items():
        yield prefix + name
        for kind in (field.annotation, *get_args(field.annotation)):
            if inspect.isclass(kind) and issubclass(kind, BaseModel):
                yield from _keys(f"{prefix}{name}.", kind)


if __name__ == "__main__":
    for name, parameters in sorted(surface().items()):
        print(name, *parameters)
