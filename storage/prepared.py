"""Statements that run for every command or post, and so skip SQLAlchemy's work on each call.

That work costs more than the database's own. These are still written in Core and compiled by it.
On SQLite a small one runs on the event loop, so each must find its rows through an index.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from sqlalchemy import BigInteger, Boolean, ClauseElement, ColumnElement, Table, type_coerce
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.types import TypeDecorator, TypeEngine

from storage.sql import Connection, Instant, from_micros, insert, to_micros
from storage.sqlite_connection import SqliteConnection

Values = tuple[Any, ...]
Convert = Callable[[Any], Any]


def raw(column: ColumnElement[Any]) -> ColumnElement[Any]:
    """The column as the driver gives it, for a caller that converts many rows by itself."""
    is_converted = isinstance(column.type, Instant | Boolean)
    return type_coerce(column, BigInteger) if is_converted else column


@dataclass(frozen=True, slots=True)
class _Compiled:
    sql: str
    # For each placeholder, its position among the caller's values and then the constants.
    parameters: Sequence[tuple[int, Convert | None]]
    constants: Values
    results: Sequence[Convert | None]  # Empty if no column needs converting.

    def bind(self, values: Values) -> Values:
        values += self.constants
        return tuple([to(values[at]) if to else values[at] for at, to in self.parameters])

    def bind_all(self, rows: Sequence[Values]) -> list[Values]:
        """Column by column, which is several times faster for many rows."""
        columns = [*zip(*rows, strict=True), *([each] * len(rows) for each in self.constants)]
        bound = (map(to, columns[at]) if to else columns[at] for at, to in self.parameters)
        return list(zip(*bound, strict=True))

    def convert(self, row: Sequence[Any]) -> Values:
        pairs = zip(self.results, row, strict=True)
        return tuple([to(each) if to and each is not None else each for to, each in pairs])


class CompiledQuery:
    """`names` are the statement's parameters, in the order in which callers give them.

    An INSERT or UPDATE sets the columns among them. One that differs between the databases is
    given as a function of the dialect's name.
    """

    def __init__(self, statement: ClauseElement | Callable[[str], ClauseElement], *names: str):
        self._statement = statement
        self._names = names
        self._compiled: dict[str, _Compiled] = {}

    async def rows(self, connection: Connection, *values: Any) -> Sequence[Sequence[Any]]:
        compiled = self._for(connection)
        rows: Sequence[Sequence[Any]]
        if isinstance(connection, SqliteConnection):
            rows = await connection.fetch(compiled.sql, compiled.bind(values))
        else:
            rows = (await connection.exec_driver_sql(compiled.sql, compiled.bind(values))).all()
        return list(map(compiled.convert, rows)) if compiled.results else rows

    async def first(self, connection: Connection, *values: Any) -> Sequence[Any] | None:
        rows = await self.rows(connection, *values)
        return rows[0] if rows else None

    async def run(self, connection: Connection, rows: Sequence[Values]) -> None:
        """Once for each row of values."""
        if not rows:
            return
        compiled = self._for(connection)
        bound = compiled.bind_all(rows) if len(rows) > 1 else [compiled.bind(rows[0])]
        if isinstance(connection, SqliteConnection):
            await connection.change(compiled.sql, bound)
        else:
            await connection.exec_driver_sql(compiled.sql, bound)

    def _for(self, connection: Connection) -> _Compiled:
        name = connection.dialect.name
        if name not in self._compiled:
            self._compiled[name] = self._compile(connection)
        return self._compiled[name]

    def _compile(self, connection: Connection) -> _Compiled:
        statement, dialect = self._statement, connection.dialect
        if not isinstance(statement, ClauseElement):
            statement = statement(dialect.name)
        compiled = statement.compile(dialect=dialect, column_keys=list(self._names))
        assert isinstance(compiled, SQLCompiler)

        def to_driver(kind: TypeEngine[Any]) -> Convert | None:
            if isinstance(kind, Instant):
                return to_micros
            if isinstance(kind, TypeDecorator):
                return partial(kind.process_bind_param, dialect=dialect)
            return None

        placeholders = compiled.positiontup or []
        fixed = [name for name in dict.fromkeys(placeholders) if name not in self._names]
        order = [*self._names, *fixed]
        columns = getattr(statement, "exported_columns", ())
        results = [_FROM_DRIVER.get(type(each.type)) for each in columns]
        return _Compiled(
            compiled.string,
            [(order.index(name), to_driver(compiled.binds[name].type)) for name in placeholders],
            tuple(compiled.binds[name].value for name in fixed),
            results if any(results) else (),
        )


_FROM_DRIVER: dict[type, Convert] = {Instant: from_micros, Boolean: bool}


async def upsert(connection: Connection, table: Table, *rows: dict[str, Any]) -> None:
    """Insert rows, or set the given columns of those whose primary key exists."""
    if rows:
        query = _upsert(table, tuple(rows[0]))
        await query.run(connection, [tuple(map(row.get, rows[0])) for row in rows])


@cache
def _upsert(table: Table, columns: tuple[str, ...]) -> CompiledQuery:
    def build(dialect: str) -> ClauseElement:
        statement, key = insert(dialect, table).inline(), table.primary_key.columns.keys()
        if values := {name: statement.excluded[name] for name in columns if name not in key}:
            return statement.on_conflict_do_update(index_elements=key, set_=values)
        return statement.on_conflict_do_nothing()

    return CompiledQuery(build, *columns)
