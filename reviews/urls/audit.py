"""Routes of the Audit screen."""

from django.urls import path

from reviews.views import audit

urlpatterns = [
    path("audit/", audit.audit, name="audit"),
    path("audit/export.csv", audit.export, name="audit-export"),
]
