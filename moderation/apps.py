from django.apps import AppConfig


class ModerationConfig(AppConfig):
    name = "moderation"

    def ready(self) -> None:
        from moderation.listings.signals import first_verdicts_reached
        from moderation.signals import verdict_reached
        from moderation.whatif import sheets

        verdict_reached.connect(sheets.answer_verdict)
        first_verdicts_reached.connect(sheets.record)
