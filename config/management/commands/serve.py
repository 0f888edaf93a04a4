"""`reelcheck serve`: run the web server, broker, workers and scheduler together."""

from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management import CommandError
from django.db import Error, close_old_connections
from django.urls import reverse
from filelock import FileLock, Timeout

from config import demo
from config.runtime import processes
from config.runtime.supervisor import Service, Supervisor
from moderation.analysis.local_models import get_local_models
from moderation.analysis.remote.accounts import choices
from moderation.management import base
from moderation.management.model_download import fetch_models
from moderation.models import Queue
from moderation.sweep import resume_interrupted
from reviews.administration.people import invite_first_admin


class Command(base.Command):
    help = "Run everything: web server, broker, workers and scheduler"
    requires_database = False  # migrated below, once it is known that no other server is using it

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--demo", action="store_true", help="add sample accounts and clips")
        processes.add_address_options(parser)

    def handle(self, host: str, port: int, **options: Any) -> None:
        address = processes.listening_address(host, port)
        choices(stored=False)  # a misspelt service would otherwise only show as failing jobs
        try:
            with FileLock(settings.DATA.root / "serve.lock", timeout=0), Supervisor(self.say) as supervisor:
                base.prepare_database()
                if options["demo"]:
                    demo.refuse_real_data()
                self._serve(supervisor, host, (address, port), with_demo=options["demo"])
                self.say("Stopping…")
        except Timeout:
            raise CommandError(f"another `reelcheck serve` is using {settings.DATA.root}") from None

    def say(self, text: str) -> None:
        self.stdout.write(text)
        self.stdout.flush()

    def _serve(self, supervisor: Supervisor, host: str, address: tuple[str, int], *, with_demo: bool) -> None:
        if not settings.REDIS_URL:
            supervisor.add(processes.broker())
            if not supervisor.run(until=lambda: processes.accepts_connections(settings.DATA.broker_socket)):
                return
            resume_interrupted()
        supervisor.add(processes.web(host, address[1]))
        passwords = demo.add_samples() if with_demo else {}
        if not supervisor.run(until=lambda: processes.accepts_connections(address)):
            return
        self._welcome(_public_url(host, address[1]), passwords)
        supervisor.add(processes.beat(), processes.worker(Queue.CHORES), *self._scoring_services())
        if with_demo and supervisor.run(until=_samples_are_judged):
            demo.fill_queues()
            self.say("The sample clips have been analysed, and each queue has something in it.")
        supervisor.run()

    def _scoring_services(self) -> list[Service]:
        """One worker takes only short work, so that a clip never waits behind a film."""
        is_ready = all(model.is_ready() for model in get_local_models().downloads)
        fetcher = None if is_ready else processes.model_fetcher()
        if is_ready:
            fetch_models(self.say)  # only says what is switched off
        workers = [
            processes.worker(Queue.SHORT, after=fetcher),
            processes.worker(Queue.LONG, Queue.SHORT, after=fetcher),
        ]
        return [fetcher, *workers] if fetcher else workers

    def _welcome(self, url: str, passwords: dict[str, str]) -> None:
        lines = [
            "",
            f"Reelcheck is running at {url}/",
            f"Its data is in {settings.DATA.root}. Ctrl-C stops it.",
            "",
        ]
        if passwords:
            lines += ["Sample accounts (`reelcheck demo remove` deletes them and the sample clips):"]
            lines += [*(f"  {name:<15} {password}" for name, password in passwords.items()), ""]
        if token := invite_first_admin():
            lines += ["Create your admin account with this link, which works once:"]
            lines += [f"  {url}{reverse('join', args=[token])}", ""]
        self.say("\n".join(lines) + "\n")


def _public_url(host: str, port: int) -> str:
    name = "127.0.0.1" if host in processes.EVERY_ADDRESS else f"[{host}]" if ":" in host else host
    return settings.REELCHECK_URL or f"http://{name}:{port}"


def _samples_are_judged() -> bool:
    try:
        return demo.is_analysed()
    except Error:  # a busy or restarting database must not stop the supervisor
        close_old_connections()
        return False
