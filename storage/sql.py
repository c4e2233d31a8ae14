"""The few column types and expressions in which SQLite and PostgreSQL differ.

`storage.connection` converts the values of these types.
"""

import json
from collections.abc import Callable, Collection, Iterable
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, overload

from sqlalchemy import (
    ARRAY,
    BigInteger,
    BindParameter,
    ColumnElement,
    Dialect,
    Integer,
    Table,
    TableValuedAlias,
    Text,
    TypeDecorator,
    bindparam,
    column,
    func,
    literal_column,
)
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement
from sqlalchemy.types import TypeEngine

from scheduler.codec import storable

if TYPE_CHECKING:
    from sqlalchemy.dialects import postgresql, sqlite

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FAR_FUTURE = datetime(9000, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
TOTAL = func.count().label("total")

# SQLite numbers rows by itself only in a column that is declared INTEGER, which has 64 bits there.
Id = BigInteger().with_variant(Integer(), "sqlite")


class DatabaseError(Exception):
    """The database cannot be used. One line that says why, and holds no password."""


@lru_cache(maxsize=256)  # the rows of one batch share their instants
def to_micros(instant: datetime | None) -> int | None:
    return None if instant is None else (instant - EPOCH) // _MICROSECOND


@overload
def from_micros(micros: int) -> datetime: ...
@overload
def from_micros(micros: None) -> None: ...
@lru_cache(maxsize=256)
def from_micros(micros: int | None) -> datetime | None:
    try:
        return None if micros is None else EPOCH + _MICROSECOND * micros
    except (OverflowError, TypeError):  # A damaged value keeps its place in the database's order.
        return EPOCH if isinstance(micros, int | float) and micros < 0 else _FAR_FUTURE


def pack_instants(instants: Collection[datetime]) -> str | None:
    return json.dumps([to_micros(each) for each in instants]) if instants else None


def unpack_instants(packed: str | None) -> tuple[datetime, ...]:
    return tuple(map(from_micros, sorted(json.loads(packed)))) if packed else ()


class Instant(TypeDecorator[datetime]):
    """Microseconds since 1970: exact, and ordered alike on both databases."""

    impl = BigInteger


class StorableText(TypeDecorator[str]):
    """Text from outside. A NUL or half a surrogate pair, which a driver would refuse, is "?"."""

    impl = Text


class Listed(TypeDecorator[Collection[Any]]):
    """A whole collection as one parameter: a JSON list, or an array."""

    impl = Text

    def __init__(self, numbers: bool) -> None:
        super().__init__()
        self.numbers = numbers

    def load_dialect_impl(self, dialect: Dialect) -> TypeEngine[Any]:
        if dialect.name == "sqlite":
            return Text()
        return dialect.type_descriptor(ARRAY(BigInteger() if self.numbers else Text()))

    def process_bind_param(self, value: Collection[Any] | None, dialect: Dialect) -> Any:
        listed = list(value or ())
        if listed and isinstance(listed[0], str) and not "".join(listed).isprintable():
            listed = [storable(each) for each in listed]
        return json.dumps(listed) if dialect.name == "sqlite" else listed


class _Among(FunctionElement[Any]):
    """A column and a collection of values."""


@compiles(_Among)
def _among(element: _Among, compiler: SQLCompiler, **options: Any) -> str:
    column, values = (compiler.process(each, **options) for each in element.clauses)
    if compiler.dialect.name == "sqlite":
        return f"({column} IN (SELECT value FROM json_each({values})))"
    return f"({column} = ANY({values}))"


def among(column: ColumnElement[Any], values: Collection[Any] | str) -> ColumnElement[Any]:
    """`column IN values` as one statement for any number of them. A string names a parameter."""
    kind = Listed(numbers=not isinstance(column.type, Text | StorableText))
    parameter: BindParameter[Any] = (
        bindparam(values, type_=kind) if isinstance(values, str) else bindparam(None, values, kind)
    )
    return _Among(column, parameter)


def table_of(dialect: str, parameter: str) -> TableValuedAlias:
    """A parameter's strings, as a table with the one column `value`."""
    values = bindparam(parameter, type_=Listed(numbers=False))
    if dialect == "sqlite":
        return func.json_each(values).table_valued(column("value", Text))
    return func.unnest(values).table_valued(column("value", Text)).render_derived()


class as_json_list(FunctionElement[str]):
    """An aggregate. Thousands of values are fetched far faster in one row than in a row each."""


@compiles(as_json_list)
def _as_json_list(element: as_json_list, compiler: SQLCompiler, **options: Any) -> str:
    name = "json_group_array" if compiler.dialect.name == "sqlite" else "json_agg"
    return f"CAST({name}({compiler.process(element.clauses, **options)}) AS TEXT)"


def unindexed(text: ColumnElement[str]) -> ColumnElement[str]:
    """The same value, in a form that leads no planner to an index on it."""
    return text.concat(word(""))


def word(value: str) -> ColumnElement[str]:
    """One of our own constants, spelt out: a partial index does not match a parameter."""
    return literal_column(f"'{value}'")


def one_of(column: ColumnElement[Any], words: Iterable[str]) -> ColumnElement[bool]:
    return column.in_([word(each) for each in words])


def insert(dialect: str, table: Table) -> "sqlite.Insert | postgresql.Insert":
    """An INSERT that has `on_conflict_do_update` and `on_conflict_do_nothing`."""
    statement: sqlite.Insert = import_module(f"sqlalchemy.dialects.{dialect}").insert(table)
    return statement


def insert_new(table: Table) -> Callable[[str], "sqlite.Insert | postgresql.Insert"]:
    """An INSERT that leaves out a row whose key is taken."""
    return lambda dialect: insert(dialect, table).on_conflict_do_nothing().inline()
