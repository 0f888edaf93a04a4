"""Routes of the Legal holds screen."""

from django.urls import path

from reviews.views import holds

urlpatterns = [
    path("holds/", holds.holds, name="holds"),
    path("holds/<int:pk>/", holds.evidence, name="holds-evidence"),
    path("holds/<int:pk>/media", holds.media, name="holds-media"),
    path("holds/<int:pk>/file", holds.original, name="holds-file"),
    path("holds/<int:pk>/known/", holds.add_to_known_content, name="holds-known"),
    path("holds/<int:pk>/release/", holds.release, name="holds-release"),
]
