"""The Django app, which connects the people's side to what the machines announce."""

from django.apps import AppConfig


class ReviewsConfig(AppConfig):
    name = "reviews"

    def ready(self) -> None:
        from moderation.signals import about_to_send, enriched, submissions_changed
        from reviews.outgoing import webhook_events
        from reviews.search import index_enrichment, index_verdicts
        from reviews.workflow.cases import with_child_safety_case
        from reviews.workflow.reconciling import answer_change

        submissions_changed.connect(answer_change)
        submissions_changed.connect(index_verdicts)
        enriched.connect(index_enrichment)
        about_to_send.connect(with_child_safety_case)
        webhook_events.connect()
