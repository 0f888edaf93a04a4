"""Routes of the Queue screen, the Case screen that it leads to, a person's decisions, and named queues."""

from django.urls import path

from reviews.views import bulk, case, deciding, findings, named_queues, own_decisions, queue

urlpatterns = [
    path("", queue.queue, name="queue"),
    path("cases/bulk/", bulk.ask, name="queue-bulk"),
    path("cases/bulk/confirm/", bulk.confirm, name="queue-bulk-confirm"),
    path("cases/next/", deciding.review_next, name="case-next"),
    path("cases/<int:pk>/", case.case, name="case"),
    path("cases/<int:pk>/ahead/", case.ahead, name="case-ahead"),
    path("cases/<int:pk>/moment/", findings.rule_on_moment, name="case-moment"),
    path("cases/<int:pk>/report/", case.case_report, name="case-report"),
    path("cases/<int:pk>/take/", deciding.take, name="case-take"),
    path("cases/<int:pk>/presence/", deciding.presence, name="case-presence"),
    path("cases/<int:pk>/decide/", deciding.decide, name="case-decide"),
    path("cases/<int:pk>/skip/", deciding.skip, name="case-skip"),
    path("cases/<int:pk>/reassign/", deciding.reassign, name="case-reassign"),
    path("cases/<int:pk>/findings/", findings.mark, name="finding-mark"),
    path("findings/<int:pk>/", findings.change, name="finding-change"),
    path("decisions/<int:pk>/undo/", deciding.undo, name="decision-undo"),
    path("decisions/", own_decisions.own_decisions, name="mine"),
    path("queues/", named_queues.named_queues, name="queues"),
    path("queues/new/", named_queues.edit, name="queues-add"),
    path("queues/<int:pk>/", named_queues.edit, name="queues-edit"),
    path("queues/<int:pk>/move/", named_queues.move, name="queues-move"),
    path("queues/<int:pk>/remove/", named_queues.remove, name="queues-remove"),
]
