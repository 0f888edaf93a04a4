import subprocess

import pytest
from django.conf import settings
from django.core.cache import cache
from hypothesis import settings as hypothesis_settings

from config.runtime import processes
from reviews.models import Role
from tests.support import factories
from tests.support.waiting import wait_until

pytest_plugins = ["tests.support.browser"]

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")


@pytest.fixture(scope="session")
def broker():
    """The embedded Valkey, unless REDIS_URL names a broker."""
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


def pytest_addoption(parser):
    parser.addoption(
        "--database-only", action="store_true", help="only the tests that use the database or the broker"
    )


def pytest_collection_modifyitems(config, items):
    def uses_services(item):
        return {"db", "transactional_db", "broker"} & set(item.fixturenames) or item.get_closest_marker(
            "django_db"
        )

    if config.getoption("--database-only"):
        config.hook.pytest_deselected(items=[item for item in items if not uses_services(item)])
        items[:] = filter(uses_services, items)
