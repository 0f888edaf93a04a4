"""Routes of the Team screen, a person's own profile, and joining by invitation."""

from django.urls import path

from reviews.views import team

urlpatterns = [
    path("team/", team.team, name="team"),
    path("team/<int:pk>/", team.person, name="team-person"),
    path("team/<int:pk>/reset-link/", team.reset_link, name="team-reset-link"),
    path("team/<int:pk>/two-factor/off/", team.remove_second_factor, name="team-two-factor-off"),
    path("team/invitations/", team.invite, name="team-invite"),
    path("team/invitations/<int:pk>/revoke/", team.revoke, name="team-revoke"),
    path("profile/", team.profile, name="profile"),
    path("join/<slug:token>/", team.join, name="join"),
]
