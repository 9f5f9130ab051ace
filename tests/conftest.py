import os
import secrets

import pytest
import sqlalchemy as sa

from bot.config.database_url import parse_url

# Several workers share the cores, and the matrices here are small.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    """An empty database of each kind. PostgreSQL needs a server in UNWINDER_TEST_POSTGRES."""
    if request.param == "sqlite":
        yield f"sqlite:///{tmp_path / 'unwinder.db'}"
        return
    if not (server := os.environ.get("UNWINDER_TEST_POSTGRES")):
        pytest.skip("UNWINDER_TEST_POSTGRES names no server")
    url, name = parse_url(server), f"unwinder_test_{secrets.token_hex(6)}"
    admin = sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
    with admin.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    yield url.set(drivername="postgresql", database=name).render_as_string(hide_password=False)
    with admin.connect() as connection:
        connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
