"""Routes of the Integrations screen: tokens, sources, webhooks, relays, deliveries and remote scorers."""

from django.urls import path

from reviews.views import destinations, integrations, scorers

urlpatterns = [
    path("integrations/", integrations.token_list, name="integrations"),
    path("integrations/tokens/", integrations.add_token, name="integrations-token-add"),
    path("integrations/tokens/<int:pk>/revoke/", integrations.revoke_token, name="integrations-token-revoke"),
    path("integrations/sources/", integrations.sources, name="integrations-sources"),
    path("integrations/sources/add/", integrations.allow_source, name="integrations-source-add"),
    path(
        "integrations/sources/<int:pk>/remove/",
        integrations.disallow_source,
        name="integrations-source-remove",
    ),
    path("integrations/webhooks/", destinations.webhooks, name="integrations-webhooks"),
    path("integrations/webhooks/add/", destinations.add_webhook, name="integrations-webhook-add"),
    path("integrations/webhooks/<int:pk>/secret/", destinations.rotate, name="integrations-webhook-rotate"),
    path("integrations/webhooks/<int:pk>/test/", destinations.send_test, name="integrations-webhook-test"),
    path("integrations/relays/", destinations.relays, name="integrations-relays"),
    path("integrations/relays/add/", destinations.add_relay, name="integrations-relay-add"),
    path("integrations/destinations/<int:pk>/", destinations.change, name="integrations-change"),
    path("integrations/destinations/<int:pk>/switch/", destinations.switch, name="integrations-switch"),
    path("integrations/destinations/<int:pk>/remove/", destinations.remove, name="integrations-remove"),
    path("integrations/deliveries/", destinations.deliveries, name="integrations-deliveries"),
    path("integrations/deliveries/replay/", destinations.replay_failed, name="integrations-replay-failed"),
    path("integrations/deliveries/<int:pk>/replay/", destinations.replay, name="integrations-replay"),
    path("integrations/scorers/", scorers.scorers, name="integrations-scorers"),
    path("integrations/scorers/choose/", scorers.choose, name="integrations-scorers-choose"),
    path("integrations/scorers/<slug:name>/save/", scorers.set_up, name="integrations-scorers-save"),
    path("integrations/scorers/<slug:name>/forget/", scorers.forget_key, name="integrations-scorers-forget"),
]
