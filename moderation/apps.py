"""At start-up, connects the score sheets to the signals of a verdict."""

from django.apps import AppConfig


class ModerationConfig(AppConfig):
    name = "moderation"

    def ready(self) -> None:
        from moderation.judgement.whatif import sheets
        from moderation.signals import first_verdicts_reached, verdict_reached

        verdict_reached.connect(sheets.answer_verdict)
        first_verdicts_reached.connect(sheets.record)
