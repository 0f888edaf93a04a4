"""The screens' routes, in the order of the navigation bar.

A route's name starts with its screen's, which is how the navigation knows where it is.
"""

from reviews.urls import (
    audit,
    holds,
    insights,
    integrations,
    known,
    library,
    policy,
    queue,
    system,
    team,
    upload,
)

urlpatterns = [
    *queue.urlpatterns,
    *upload.urlpatterns,
    *library.urlpatterns,
    *holds.urlpatterns,
    *insights.urlpatterns,
    *policy.urlpatterns,
    *team.urlpatterns,
    *integrations.urlpatterns,
    *known.urlpatterns,
    *system.urlpatterns,
    *audit.urlpatterns,
]
