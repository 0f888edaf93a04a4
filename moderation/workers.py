"""Ask the broker how much is waiting, and the workers what they are doing and which models they have."""

from dataclasses import asdict, dataclass
from typing import Any

from celery import current_app
from celery.worker import state
from celery.worker.control import inspect_command

from moderation import jobs
from moderation.analysis.local_models import get_local_models
from moderation.models import Queue

_ANSWER_WITHIN_SECONDS = 1.0


@dataclass(frozen=True)
class ModelState:
    job: str
    version: str  # empty if it is switched off
    is_ready: bool


@dataclass(frozen=True)
class Worker:
    name: str
    queues: list[str]
    slots: int
    tasks: list[str]
    models: list[ModelState]


def queue_depths() -> dict[Queue, int]:
    """Messages waiting in each queue, or nothing if the broker is down."""
    try:
        with current_app.connection_for_write() as connection:
            channel = connection.default_channel
            return {queue: channel.queue_declare(queue.value).message_count for queue in Queue}
    except jobs.BROKER_ERRORS:
        return {}


def live_workers() -> list[Worker]:
    """Those that answer in time. A busy one does: its jobs run in child processes."""
    try:
        with current_app.connection_for_write() as connection:
            replies = current_app.control.broadcast(
                "describe_worker", reply=True, timeout=_ANSWER_WITHIN_SECONDS, connection=connection
            )
    except jobs.BROKER_ERRORS:
        return []
    answers = {name: answer for reply in replies for name, answer in reply.items() if "models" in answer}
    return [
        Worker(name, **answer | {"models": [ModelState(**model) for model in answer["models"]]})
        for name, answer in sorted(answers.items())
    ]


def model_states() -> list[ModelState]:
    """On this machine."""
    toolkit = get_local_models()
    states = [ModelState(model.job, model.version, model.is_ready()) for model in toolkit.downloads]
    return [*states, *([] if toolkit.image else [ModelState("image", "", is_ready=False)])]


@inspect_command()
def describe_worker(panel: Any) -> dict[str, Any]:
    """Runs in each worker."""
    return {
        "queues": sorted(queue.name for queue in panel.consumer.task_consumer.queues),
        "slots": panel.consumer.controller.concurrency,
        "tasks": [
            request.name.rpartition(".")[2].replace("_", " ") for request in list(state.active_requests)
        ],
        "models": [asdict(model) for model in model_states()],
    }
