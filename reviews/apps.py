"""At start-up, connects cases, search and webhooks to the signals of `moderation`."""

from django.apps import AppConfig


class ReviewsConfig(AppConfig):
    name = "reviews"

    def ready(self) -> None:
        from moderation.analysis.remote.withholding import about_to_send
        from moderation.signals import enriched, first_verdicts_reached, verdict_reached
        from reviews.outgoing import webhook_events
        from reviews.search import index_batch, index_enrichment, index_submission
        from reviews.workflow.cases import with_child_safety_case
        from reviews.workflow.opening import answer_verdict
        from reviews.workflow.opening_in_bulk import answer_first_verdicts

        verdict_reached.connect(answer_verdict)
        verdict_reached.connect(index_submission)
        first_verdicts_reached.connect(answer_first_verdicts)
        first_verdicts_reached.connect(index_batch)
        enriched.connect(index_enrichment)
        about_to_send.connect(with_child_safety_case)
        webhook_events.connect()
