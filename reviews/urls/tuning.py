from django.urls import path

from reviews.views import insights, policy, policy_versions, system

urlpatterns = [
    path("policy/", policy.policy, name="policy"),
    path("policy/preview/", policy.preview, name="policy-preview"),
    path("policy/suggest/", policy.suggest, name="policy-suggest"),
    path("policy/publish/", policy.publish, name="policy-publish"),
    path("policy/catch-up/", policy.catch_up, name="policy-catch-up"),
    path("policy/import/", policy.import_file, name="policy-import"),
    path("policy/follow/", policy_versions.follow_platform, name="policy-follow"),
    path("policy/versions/", policy_versions.versions, name="policy-versions"),
    path("policy/versions/<int:version>/", policy_versions.version, name="policy-version"),
    path("policy/versions/<int:version>/export/", policy.export_file, name="policy-export"),
    path("policy/versions/<int:version>/roll-back/", policy_versions.roll_back, name="policy-roll-back"),
    path("insights/", insights.insights, name="insights"),
    path("insights/export/", insights.export, name="insights-export"),
    path("insights/report/", insights.report, name="insights-report"),
    path("insights/report/export/", insights.export_report, name="insights-report-export"),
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
