import shutil
from contextlib import ExitStack

import pytest

from bot.config.database_url import parse_url
from bot.store.database import open_for_trading
from harness.rig import Rig


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    path = tmp_path_factory.mktemp("empty") / "unwinder.db"
    open_for_trading(parse_url(f"sqlite:///{path}")).dispose()
    return path


@pytest.fixture
def folder(tmp_path, empty_database):
    """With a database in it already, which spares each test the migrations."""
    shutil.copy(empty_database, tmp_path)
    return tmp_path


@pytest.fixture
def make_rig(folder):
    with ExitStack() as rigs:
        yield lambda *dialect, **settings: rigs.enter_context(Rig(folder, *dialect, **settings))


@pytest.fixture
def rig(make_rig):
    return make_rig()


@pytest.fixture(params=["binance", "okx"])
def any_rig(request, make_rig):
    return make_rig(request.param)
