"""The real settings, on a data folder of this run's own."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

_FOLDER = Path(tempfile.mkdtemp(prefix="reelcheck-test-"))
atexit.register(
    lambda owner: os.getpid() == owner and shutil.rmtree(_FOLDER, ignore_errors=True), os.getpid()
)
# A developer's own set-up must not reach the tests: it could name a paid service or a real bucket.
_DROPPED = ("REELCHECK_", "EMAIL_URL", "DATABASE_URL_FILE", "REDIS_URL_FILE")
_KEPT = ("REELCHECK_CACHE", "REELCHECK_TEST_", "REELCHECK_UPDATE_")
for _name in list(os.environ):
    if _name.startswith(_DROPPED) and not _name.startswith(_KEPT):
        del os.environ[_name]
os.environ["REELCHECK_DATA"] = str(_FOLDER)
os.environ["REELCHECK_IMAGE_MODEL"] = "off"  # tests that need one use tests.support.image_model
os.environ["DJANGO_ALLOW_ASYNC_UNSAFE"] = "1"  # Playwright keeps an event loop running in the main thread
_redis = urlsplit(os.environ.get("REDIS_URL", ""))
if _redis.hostname and (_worker := os.environ.get("PYTEST_XDIST_WORKER")):  # a Redis database for each
    os.environ["REDIS_URL"] = _redis._replace(path=_worker.removeprefix("gw")).geturl()

from config.settings import *  # noqa: E402, F403
from config.settings import DATA, DATABASES  # noqa: E402

DATA.create()
# A file, not memory, so that other threads and processes can share it.
_IS_SQLITE = DATABASES["default"]["ENGINE"].endswith("sqlite3")
DATABASES["default"]["TEST"] = {"NAME": str(DATA.database) if _IS_SQLITE else f"test_reelcheck_{os.getpid()}"}
DATABASES["default"]["CONN_MAX_AGE"] = 0
WHITENOISE_AUTOREFRESH = True  # or every test client would first list all the static files
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
