"""Statements that run for every post, and so skip SQLAlchemy's work on each row.

That work costs more than the database's own. These are still written in Core and compiled by it,
but take and give the driver's plain values: an instant is a number of microseconds.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from sqlalchemy import BigInteger, ClauseElement, ColumnElement, type_coerce
from sqlalchemy.ext.asyncio import AsyncConnection
from sqlalchemy.sql.compiler import SQLCompiler

from storage.sql import Instant

Values = tuple[Any, ...]


def raw(column: ColumnElement[Any]) -> ColumnElement[Any]:
    """The column as the driver gives it, so that any query's rows read like a prepared one's."""
    return type_coerce(column, BigInteger) if isinstance(column.type, Instant) else column


@dataclass(frozen=True, slots=True)
class _Compiled:
    sql: str
    constants: Values
    arrange: Callable[[Values], Values]  # from the caller's order to the placeholders'


class CompiledQuery:
    """`names` are the statement's parameters, in the order in which callers give them.

    An INSERT or UPDATE sets the columns among them. One that differs between the databases is
    given as a function of the connection.
    """

    def __init__(
        self, statement: ClauseElement | Callable[[AsyncConnection], ClauseElement], *names: str
    ) -> None:
        self._statement = statement
        self._names = names
        self._compiled: dict[str, _Compiled] = {}

    async def rows(self, connection: AsyncConnection, *values: Any) -> Sequence[Sequence[Any]]:
        compiled = self._for(connection)
        parameters = compiled.arrange(values + compiled.constants)
        return (await connection.exec_driver_sql(compiled.sql, parameters)).all()

    async def run(self, connection: AsyncConnection, rows: Sequence[Values]) -> None:
        """Once for each row of values."""
        if rows:
            compiled = self._for(connection)
            arranged = [compiled.arrange(row + compiled.constants) for row in rows]
            await connection.exec_driver_sql(compiled.sql, arranged)

    def _for(self, connection: AsyncConnection) -> _Compiled:
        name = connection.dialect.name
        if name not in self._compiled:
            self._compiled[name] = self._compile(connection)
        return self._compiled[name]

    def _compile(self, connection: AsyncConnection) -> _Compiled:
        statement = self._statement
        if not isinstance(statement, ClauseElement):
            statement = statement(connection)
        compiled = statement.compile(dialect=connection.dialect, column_keys=list(self._names))
        assert isinstance(compiled, SQLCompiler)
        placeholders = compiled.positiontup or []
        fixed = [name for name in dict.fromkeys(placeholders) if name not in self._names]
        positions = [[*self._names, *fixed].index(name) for name in placeholders]
        constants = tuple(compiled.binds[name].value for name in fixed)
        if len(positions) == 1:  # an itemgetter of one index would give no tuple
            return _Compiled(compiled.string, constants, itemgetter(slice(0, 1)))
        return _Compiled(compiled.string, constants, itemgetter(*positions))
