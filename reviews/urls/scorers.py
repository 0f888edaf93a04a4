from django.urls import path

from reviews.views import feeds, scorers

urlpatterns = [
    path("integrations/scorers/", scorers.scorers, name="integrations-scorers"),
    path("integrations/scorers/choose/", scorers.choose, name="integrations-scorers-choose"),
    path("integrations/scorers/<slug:name>/save/", scorers.set_up, name="integrations-scorers-save"),
    path("integrations/scorers/<slug:name>/forget/", scorers.forget_key, name="integrations-scorers-forget"),
    path("upload/feeds/", feeds.feeds, name="upload-feeds"),
    path("upload/feeds/import/", feeds.import_feed, name="upload-feed"),
    path("upload/feeds/<int:pk>/refused.csv", feeds.refused_rows, name="upload-feed-refused"),
    path("submissions/<int:pk>/generated/", feeds.generated, name="submission-generated"),
]
