"""The root of the routes: health checks, the API, signing in, and the screens."""

from django.urls import include, path

from config.api import api
from config.operations import views

handler500 = views.server_error

urlpatterns = [
    path("healthz", views.healthz, name="healthz"),
    path("readyz", views.readyz, name="readyz"),
    path("metrics", views.metrics, name="metrics"),
    path("api/v1/", api.urls),
    path("accounts/", include("config.account_urls")),
    path("", include("reviews.urls")),
]
