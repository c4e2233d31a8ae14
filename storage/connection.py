"""The one way to query: a Core statement, a dict of values, and rows that are read by name.

SQLAlchemy only compiles, because its work on each call costs more than the database's own. A
statement that runs for every command or post is a constant, so that it is compiled once.
"""

from abc import ABC, abstractmethod
from collections import namedtuple
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from operator import itemgetter
from typing import Any

from sqlalchemy import BOOLEAN, Boolean, ClauseElement, Dialect, Table
from sqlalchemy.sql.compiler import SQLCompiler

from scheduler.background import in_turns
from scheduler.codec import storable
from storage.sql import Instant, Listed, StorableText, from_micros, insert, to_micros

# A statement that differs between the databases is a function of the dialect's name.
Statement = ClauseElement | Callable[[str], ClauseElement]
Values = Mapping[str, Any]
Row = Any  # a named tuple, with a field for each column or label
Convert = Callable[[Any], Any]
_SLICE = 500  # rows that are converted without letting a post through


class Rows(list[Row]):
    def one(self) -> Row:
        [row] = self
        return row


class Connection(ABC):
    """One task uses it at a time."""

    dialect: Dialect

    async def execute(self, statement: Statement, values: Values | list[Any] | None = None) -> Rows:
        """An INSERT or UPDATE sets the columns among `values`. With a list, it runs for each."""
        if not isinstance(values, list):
            compiled = _compile(statement, self.dialect, tuple(values or ()))
            rows = list(await self._fetch(compiled.sql, compiled.bind([values or {}])[0]))
            if len(rows) <= _SLICE:
                return compiled.read(rows)
            slices = (rows[start : start + _SLICE] for start in range(0, len(rows), _SLICE))
            return Rows([row async for each in in_turns(slices) for row in compiled.read(each)])
        if values:
            compiled = _compile(statement, self.dialect, tuple(values[0]))
            await self._repeat(compiled.sql, compiled.bind(values))
        return Rows()

    async def first(self, statement: Statement, values: Values | None = None) -> Row | None:
        return next(iter(await self.execute(statement, values)), None)

    async def scalars(self, statement: Statement, values: Values | None = None) -> list[Any]:
        return [value for (value,) in await self.execute(statement, values)]

    async def scalar(self, statement: Statement, values: Values | None = None) -> Any:
        return next(iter(await self.scalars(statement, values)), None)

    @abstractmethod
    async def run_sync(self, work: Callable[..., Any], *arguments: Any) -> Any:
        """Give `work` a plain SQLAlchemy connection, as Alembic and reflection need."""

    @abstractmethod
    async def _fetch(self, sql: str, values: tuple[Any, ...]) -> Iterable[Sequence[Any]]: ...

    @abstractmethod
    async def _repeat(self, sql: str, rows: list[tuple[Any, ...]]) -> None: ...


class Repository:
    """Queries on one connection, inside whatever transaction it is in."""

    def __init__(self, connection: Connection) -> None:
        self._db = connection

    async def _upsert(self, table: Table, *rows: Values) -> None:
        """Insert rows, or set the given columns of those whose primary key exists."""
        if rows:
            await self._db.execute(_upsert(self._db.dialect.name, table, *rows[0]), list(rows))


def values_of(record: object, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(record, name) for name in names}


@cache
def _upsert(dialect: str, table: Table, *columns: str) -> ClauseElement:
    statement, key = insert(dialect, table), table.primary_key.columns.keys()
    if values := {name: statement.excluded[name] for name in columns if name not in key}:
        return statement.on_conflict_do_update(index_elements=key, set_=values)
    return statement.on_conflict_do_nothing()


@dataclass(frozen=True, slots=True)
class _Compiled:
    """Both directions work column by column, which is several times faster for many rows."""

    sql: str
    parameters: list[tuple[Callable[[Values], Any], Convert | None]]
    results: list[Convert | None]  # Empty for plain text, whose columns are not known.
    make_row: Convert

    def bind(self, rows: Sequence[Values]) -> list[tuple[Any, ...]]:
        columns = [map(to, map(get, rows)) if to else map(get, rows) for get, to in self.parameters]
        return list(zip(*columns, strict=True)) or [()] * len(rows)

    def read(self, rows: Iterable[Sequence[Any]]) -> Rows:
        if not (rows and self.results):
            return Rows(rows)
        columns = zip(self.results, zip(*rows, strict=True), strict=True)
        converted = [map(to, each) if to else each for to, each in columns]
        return Rows(map(self.make_row, zip(*converted, strict=True)))


@lru_cache(maxsize=256)
def _compile(statement: Statement, dialect: Dialect, names: tuple[str, ...]) -> _Compiled:
    if not isinstance(statement, ClauseElement):
        statement = statement(dialect.name)
    compiled = statement.compile(dialect=dialect, column_keys=list(names))
    assert isinstance(compiled, SQLCompiler)
    assert not compiled.post_compile_params, "a list of values needs `among` or `one_of`"

    def parameter(name: str) -> tuple[Callable[[Values], Any], Convert | None]:
        bound = compiled.binds[name]
        get = itemgetter(name) if name in names or bound.required else lambda _: bound.value
        if isinstance(bound.type, Listed):
            return get, partial(bound.type.process_bind_param, dialect=dialect)
        return get, _WRITERS.get(type(bound.type))

    columns = getattr(statement, "exported_columns", {}).items()
    return _Compiled(
        compiled.string,
        [parameter(name) for name in compiled.positiontup or ()],
        [_READERS.get(type(column.type)) for _, column in columns],
        _row_maker(*(name for name, _ in columns)),
    )


@lru_cache(maxsize=8)  # A lookup is quicker than a call.
def _flag(value: object) -> bool | None:
    return None if value is None else bool(value)


_WRITERS: dict[type, Convert] = {
    Instant: to_micros,
    StorableText: lambda text: text and storable(text),
}
_READERS: dict[type, Convert] = {Instant: from_micros, Boolean: _flag, BOOLEAN: _flag}


@lru_cache(maxsize=256)
def _row_maker(*names: str) -> Convert:
    return partial(tuple.__new__, namedtuple("Row", names, rename=True))
