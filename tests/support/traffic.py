"""A platform that submits and reviewers who decide, all at once, and keep trying through any outage."""

import threading
import time
from contextlib import suppress

import httpx

from tests.support.factories import PASSWORD
from tests.support.staff import Staff

THREAT = "I will find you and I will kill you"


class Traffic:
    """Remembers what Reelcheck acknowledged, since only that is promised."""

    def __init__(self, url, token):
        self.url, self.headers = url, {"Authorization": f"Bearer {token}"}
        self.accepted, self.decided, self.refusals = {}, {}, []
        self.is_over, self._threads = threading.Event(), []

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.is_over.set()
        for thread in self._threads:
            thread.join()

    def in_background(self, step, pause):
        def repeat():
            while not self.is_over.wait(pause):
                step()

        self._threads.append(threading.Thread(target=repeat))
        self._threads[-1].start()

    def offer(self, name, title, content):
        """One try. Says whether it was accepted."""
        with suppress(httpx.TransportError):
            answer = httpx.post(
                f"{self.url}/api/v1/submissions",
                headers=self.headers,
                data={"external_id": name, "title": title},
                files={"file": (f"{name}.mp4", content)},
                timeout=120,
            )
            if answer.is_success:
                self.accepted[name] = answer.json()["id"]
            else:
                self.refusals.append(answer.status_code)
        return name in self.accepted

    def submit(self, name, title, content):
        deadline = time.monotonic() + 600
        while not self.offer(name, title, content):
            assert time.monotonic() < deadline, f"{name} is never accepted: {self.refusals[-3:]}"
            time.sleep(0.5)

    def add_reviewer(self, name):
        staff = Staff(self.url).sign_in(name, PASSWORD)

        def review():
            with suppress(httpx.TransportError):
                if case := staff.next_case():
                    choice = "allow" if case % 2 else "remove"
                    if staff.decide(case, choice).status_code == 302:
                        self.decided[case] = choice

        self.in_background(review, 1)
