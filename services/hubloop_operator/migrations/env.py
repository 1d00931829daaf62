"""Alembic's entry point. `open_database` supplies the connection."""

from alembic import context

from hubloop_operator.database import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
with context.begin_transaction():
    context.run_migrations()
