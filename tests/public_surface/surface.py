"""The public surface as lines of text. It imports only what every release has.

To record a release, run this file with that release first on the path, and write its output to a
file that is named after the commit, such as `01fea4d.txt`.
"""

import ast
import dataclasses
import inspect
import re
from collections.abc import Collection, Iterator
from enum import Enum
from importlib import import_module
from logging import Logger
from typing import TypeVar, get_args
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
    "scheduler.feed",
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
# What takes one of these is internal, because only the scheduler itself has them at hand.
INTERNAL_TYPES = re.compile(r"\b(Transaction|Batch)\b")


def surface(released: Collection[str] = ()) -> dict[str, list[str]]:
    """Each name, with its parameters if it can be called.

    A `released` name is found where programs look for it, whichever file defines it.
    """
    from bot.cli import main
    from bot.config import Config
    from scheduler.dispatch.dispatcher import Dispatcher
    from scheduler.schedule import EventType
    from scheduler.service import Service
    from storage.database import open_database

    found = dict([*_described("Dispatcher", Dispatcher), *_described("open", open_database)])
    for module in map(import_module, MODULES):
        for name in {*_exported(module), *_still_in(module, module.__name__, released)}:
            found |= _described(f"{module.__name__}.{name}", getattr(module, name))
    service = Service(Mock(), Mock(), Mock(), {})
    for name in {*_public(vars(service)), *_still_in(service, "Service", released)}:
        found[f"Service.{name}"] = []
        if (part := type(getattr(service, name))).__module__.startswith("scheduler."):
            found |= _members(f"Service.{name}", part)
    names = [*_flags("postdate", main), *_keys("key:", Config)]
    names += [f"event:{each}" for each in get_args(EventType)]
    return found | {name: [] for name in names}


def _public(names) -> list[str]:
    return [name for name in names if not name.startswith("_")]


def _still_in(owner, path: str, released: Collection[str]) -> list[str]:
    below = (name.removeprefix(f"{path}.") for name in released if name.startswith(f"{path}."))
    return [name for name in {each.partition(".")[0] for each in below} if hasattr(owner, name)]


def _exported(module) -> list[str]:
    """Without `__all__`, it is every class, function, constant and alias that the file defines."""
    if hasattr(module, "__all__"):
        return module.__all__
    own = []
    for statement in ast.parse(inspect.getsource(module)).body:
        match statement:
            case ast.ClassDef(name=name) | ast.FunctionDef(name=name):
                own.append(name)
            case ast.AsyncFunctionDef(name=name):
                own.append(name)
            case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
                own.append(name)
    return [name for name in _public(own) if not isinstance(vars(module)[name], Logger | TypeVar)]


def _is_internal(value) -> bool:
    if not inspect.isroutine(value):  # A store's protocol is reached only through a transaction.
        return inspect.isclass(value) and value.__name__.endswith("Store")
    taken = (
        kind for name, kind in getattr(value, "__annotations__", {}).items() if name != "return"
    )
    return any(INTERNAL_TYPES.search(str(kind)) for kind in taken)


def _described(name: str, value) -> Iterator[tuple[str, list[str]]]:
    if _is_internal(value):
        return
    if not inspect.isclass(value) or get_args(value):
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
    for member in _public(dir(owner)):
        value = getattr(owner, member)
        if (member not in inherited or inspect.isfunction(value)) and not _is_internal(value):
            yield f"{name}.{member}", _parameters(value)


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
