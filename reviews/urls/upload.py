"""Routes of the Upload screen: files, addresses and feeds."""

from django.urls import path

from reviews.views import feeds, integrations, upload

urlpatterns = [
    path("upload/", upload.upload, name="upload"),
    path("upload/address/", integrations.submit_address, name="upload-address"),
    path("upload/feeds/", feeds.feeds, name="upload-feeds"),
    path("upload/feeds/import/", feeds.import_feed, name="upload-feed"),
    path("upload/feeds/<int:pk>/refused.csv", feeds.refused_rows, name="upload-feed-refused"),
]
