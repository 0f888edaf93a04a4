from tests.reviews.routes import ADMIN, MODERATOR

ROUTES = {
    "upload-address": ("POST", MODERATOR),
    "integrations": ("GET", ADMIN),
    "integrations-token-add": ("POST", ADMIN),
    "integrations-token-revoke": ("POST", ADMIN),
    "integrations-sources": ("GET", ADMIN),
    "integrations-source-add": ("POST", ADMIN),
    "integrations-source-remove": ("POST", ADMIN),
    "integrations-webhooks": ("GET", ADMIN),
    "integrations-webhook-add": ("POST", ADMIN),
    "integrations-webhook-rotate": ("POST", ADMIN),
    "integrations-webhook-test": ("POST", ADMIN),
    "integrations-relays": ("GET", ADMIN),
    "integrations-relay-add": ("POST", ADMIN),
    "integrations-change": ("POST", ADMIN),
    "integrations-switch": ("POST", ADMIN),
    "integrations-remove": ("POST", ADMIN),
    "integrations-deliveries": ("GET", ADMIN),
    "integrations-replay-failed": ("POST", ADMIN),
    "integrations-replay": ("POST", ADMIN),
}
