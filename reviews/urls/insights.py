"""Routes of the Insights screen and the transparency report."""

from django.urls import path

from reviews.views import insight_lists, insights

urlpatterns = [
    path("insights/", insights.insights, name="insights"),
    path("insights/cases/", insight_lists.behind_a_figure, name="insights-cases"),
    path("insights/export/", insights.export, name="insights-export"),
    path("insights/report/", insights.report, name="insights-report"),
    path("insights/report/export/", insights.export_report, name="insights-report-export"),
]
