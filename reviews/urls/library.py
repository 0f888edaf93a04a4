"""Routes of the Library and Uploader screens, and the Submission screen that they lead to."""

from django.urls import path

from reviews.views import erasing, feeds, library, media, submission, uploader
from reviews.views.shared import viewer

urlpatterns = [
    path("library/", library.library, name="library"),
    path("submissions/<int:pk>/", submission.submission, name="submission"),
    path("submissions/<int:pk>/media", media.media, name="submission-media"),
    path("submissions/<int:pk>/thumbnail", media.listing_thumbnail, name="submission-thumbnail"),
    path("submissions/<int:pk>/player/", viewer.player_state, name="submission-player"),
    path("submissions/<int:pk>/reports/", submission.report, name="submission-report"),
    path("submissions/<int:pk>/appeals/", submission.appeal, name="submission-appeal"),
    path("submissions/<int:pk>/reopen/", submission.reopen, name="submission-reopen"),
    path("submissions/<int:pk>/release-hold/", submission.release_hold, name="submission-release-hold"),
    path("submissions/<int:pk>/retry/", submission.retry, name="submission-retry"),
    path("submissions/<int:pk>/statement/", submission.statement, name="submission-statement"),
    path("submissions/<int:pk>/statement.json", submission.statement_json, name="submission-statement-json"),
    path("submissions/<int:pk>/generated/", feeds.generated, name="submission-generated"),
    path("submissions/<int:pk>/erase/", erasing.erase_submission, name="submission-erase"),
    path("frames/<int:pk>.jpg", media.frame, name="frame"),
    path("uploader/", uploader.uploader, name="uploader"),
    path("uploader/erase/", erasing.erase_uploader, name="uploader-erase"),
]
