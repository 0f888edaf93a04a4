"""Fixtures that tests everywhere share."""

import gc
import subprocess

import pytest
from django.conf import settings
from django.core.cache import cache
from hypothesis import settings as hypothesis_settings

from config.runtime import processes
from reviews.models import Role
from tests.support import factories
from tests.support.waiting import wait_until

pytest_plugins = ["tests.support.browser", "tests.support.tiers"]

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")


@pytest.fixture(scope="session")
def django_db_modify_db_settings_parallel_suffix():
    """Keeps the names from tests/settings.py, where each process already has its own database."""


@pytest.fixture(scope="session")
def broker():
    """The broker that `serve` would run, unless REDIS_URL names one."""
    if settings.REDIS_URL:
        yield
        return
    with subprocess.Popen(processes.broker().command, stdout=subprocess.DEVNULL) as process:
        wait_until(lambda: processes.accepts_connections(settings.DATA.broker_socket))
        yield
        process.terminate()


@pytest.fixture
def desk(db, broker):
    """A database under the default policy, without its random second reviews."""
    cache.clear()
    factories.use_policy()


@pytest.fixture
def moderator(desk):
    return factories.person("moderator", Role.MODERATOR)


@pytest.fixture
def senior(desk):
    return factories.person("senior", Role.SENIOR)


@pytest.fixture
def admin(desk):
    return factories.person("admin", Role.ADMIN)


def pytest_collection_finish():
    gc.freeze()  # every library is loaded by now, and searching them for garbage took a tenth of the run
