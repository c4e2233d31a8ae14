import asyncio

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

import storage.whatsapp  # noqa: F401 (adds its tables to the metadata)
from storage import migrations
from storage.database import DatabaseError, open_database
from storage.tables import metadata


async def test_the_migrations_produce_the_schema(any_database):
    def differences(connection):
        return compare_metadata(MigrationContext.configure(connection), metadata)

    async with open_database(any_database) as database, database.read() as tx:
        assert await tx.connection.run_sync(differences) == []


async def test_workers_that_start_together_migrate_once(postgres):
    address = postgres.new_database()

    async def start():
        async with open_database(address) as database, database.read() as tx:
            return await tx.connection.scalars(text(migrations.REVISION))

    assert await asyncio.gather(start(), start(), start()) == [migrations.revisions()[-1:]] * 3


async def test_a_newer_schema_is_refused_on_postgres(postgres):
    address = postgres.new_database()
    async with open_database(address) as database, database.write() as tx:
        await tx.connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(DatabaseError, match="schema 9999, from a newer Postdate"):
        async with open_database(address):
            pass
