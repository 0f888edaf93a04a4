import pytest

from reviews.administration.integrations import allow_source
from tests.support.hls_platform import Platform
from tests.support.loopback import Loopback


@pytest.fixture
def site(desk):
    with Loopback() as server:
        allow_source(f"{server.url}/videos/", None)
        yield Platform(server)
