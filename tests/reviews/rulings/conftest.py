import pytest

from reviews.workflow import leases
from reviews.workflow.reconciling import reconcile_all
from tests.support.platform import Api
from tests.support.world import Person


@pytest.fixture
def api(desk, monkeypatch):
    # Submitting would lease the next case to the same person, and the tests say who takes which.
    monkeypatch.setattr(leases, "review_next", lambda *args, **kwargs: None)
    yield Api()
    assert list(reconcile_all(keeps=False)) == []


@pytest.fixture
def moderator(moderator):
    return Person(moderator)


@pytest.fixture
def senior(senior):
    return Person(senior)


@pytest.fixture
def admin(admin):
    return Person(admin)
