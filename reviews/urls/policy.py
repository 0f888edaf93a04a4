"""Routes of the Policy screen: the editor and the versions."""

from django.urls import path

from reviews.views import policy, policy_count, policy_versions, reasons

urlpatterns = [
    path("reasons/", reasons.reasons, name="reasons"),
    path("policy/", policy.policy, name="policy"),
    path("policy/preview/", policy.preview, name="policy-preview"),
    path("policy/count/", policy_count.count, name="policy-count"),
    path("policy/suggest/", policy.suggest, name="policy-suggest"),
    path("policy/publish/", policy.publish, name="policy-publish"),
    path("policy/catch-up/", policy.catch_up, name="policy-catch-up"),
    path("policy/import/", policy.import_file, name="policy-import"),
    path("policy/follow/", policy_versions.follow_platform, name="policy-follow"),
    path("policy/versions/", policy_versions.versions, name="policy-versions"),
    path("policy/versions/<int:version>/", policy_versions.version, name="policy-version"),
    path("policy/versions/<int:version>/export/", policy.export_file, name="policy-export"),
    path("policy/versions/<int:version>/roll-back/", policy_versions.roll_back, name="policy-roll-back"),
]
