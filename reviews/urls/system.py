"""Routes of the System screen: workers, failures and rescans."""

from django.urls import path

from reviews.views import system

urlpatterns = [
    path("system/", system.system, name="system"),
    path("system/status/", system.status, name="system-status"),
    path("system/pause/", system.pause, name="system-pause"),
    path("system/resume/", system.resume, name="system-resume"),
    path("system/retry/", system.retry_failed, name="system-retry"),
    path("system/rescans/", system.start_rescan, name="system-rescan-start"),
    path("system/rescans/<int:pk>/", system.rescan_progress, name="system-rescan"),
    path("system/rescans/<int:pk>/stop/", system.stop_rescan, name="system-rescan-stop"),
    path("system/rescans/<int:pk>/resume/", system.resume_rescan, name="system-rescan-resume"),
]
