"""Alembic revisions of the store. `bot.store.database` applies them."""
