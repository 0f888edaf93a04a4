from django.apps import AppConfig


class ReviewsConfig(AppConfig):
    name = "reviews"

    def ready(self) -> None:
        from moderation.signals import verdict_reached
        from reviews.search import index_submission
        from reviews.workflow.opening import answer_verdict

        verdict_reached.connect(answer_verdict)
        verdict_reached.connect(index_submission)
