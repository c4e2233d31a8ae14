"""Writing a SQLite database down as JSON that is easy to read."""

import json
import sqlite3
from contextlib import closing


def dump(path):
    with closing(sqlite3.connect(path)) as connection:
        found = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        tables = {}
        for name in sorted({row[0] for row in found} - {"alembic_version", "sqlite_sequence"}):
            cursor = connection.execute(f"SELECT * FROM {name}")
            rows = [[v.hex() if isinstance(v, bytes) else v for v in row] for row in cursor]
            tables[name] = [[column[0] for column in cursor.description], *rows]
        return tables


def one_row_a_line(value, indent=""):
    inner = f"{indent} "
    if isinstance(value, dict):
        lines = (f'{inner}"{key}": {one_row_a_line(each, inner)}' for key, each in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], list | dict):
        rows = (inner + json.dumps(row, ensure_ascii=False) for row in value)
        return "[\n" + ",\n".join(rows) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False)
