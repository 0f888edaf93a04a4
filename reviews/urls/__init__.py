"""A route's name starts with its screen's, which is how the navigation knows where it is."""

from reviews.urls import desk, platform, scorers, tuning

urlpatterns = [*desk.urlpatterns, *tuning.urlpatterns, *scorers.urlpatterns, *platform.urlpatterns]
