"""The "test connection" button."""

from dataclasses import replace

from moderation.analysis.remote.accounts import account_for
from moderation.analysis.remote.shared_meter import SharedMeter
from moderation.scorers.remote.catalogue import Service
from moderation.scorers.remote.registry import CLIENTS
from moderation.scorers.remote.transport import ServiceError

_SECONDS = 20  # someone is watching


def connection_problem(service: Service) -> str:
    """Send one small request of no user's content, and say what went wrong, or "" if nothing did."""
    account = account_for(service)
    options = account.options.model_copy(
        update={"retries": 0, "timeout": min(account.options.timeout, _SECONDS)}
    )
    client = CLIENTS[service.name](replace(account, options=options), SharedMeter(account), patience=_SECONDS)
    answer = client.call(client.probe())
    return str(answer) if isinstance(answer, ServiceError) else ""
