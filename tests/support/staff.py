"""A member of staff at a running Reelcheck, over plain HTTP."""

import re
from contextlib import suppress

import httpx

from tests.support.waiting import wait_until


class Staff(httpx.Client):
    def __init__(self, url):
        super().__init__(base_url=url, timeout=120)
        wait_until(self.is_up)

    def is_up(self):
        with suppress(httpx.TransportError):
            return self.get("/healthz").is_success

    def submit(self, path, files=None, **fields):
        """Post a form, as a page would."""
        if "csrftoken" not in self.cookies:
            self.get("/accounts/login/")
        return self.post(path, data={"csrfmiddlewaretoken": self.cookies["csrftoken"], **fields}, files=files)

    def sign_in(self, name, password):
        assert self.submit("/accounts/login/", login=name, password=password).status_code == 302
        return self

    def next_case(self):
        """The number of the case that "Review next" gives, if any."""
        answer = self.submit("/cases/next/")
        found = re.fullmatch(r"/cases/(\d+)/", answer.headers.get("Location", ""))
        return found and int(found[1])

    def decide(self, case, choice):
        return self.submit(f"/cases/{case}/decide/", choice=choice, note="Checked.", confirms_unwatched="on")
