"""Routes of the Known content screen."""

from django.urls import path

from reviews.views import known

urlpatterns = [
    path("known/", known.known, name="known"),
    path("known/import/", known.import_list, name="known-import"),
    path("known/matching/", known.matching, name="known-matching"),
    path("known/export.csv", known.export_csv, name="known-export"),
    path("known/<int:pk>/withdraw/", known.withdraw, name="known-withdraw"),
    path("known/<int:pk>/vpdq", known.export_vpdq, name="known-vpdq"),
]
