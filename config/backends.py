"""Settings for the services that the environment can swap in: database, storage, email and sign-on."""

from typing import Any
from urllib.parse import urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured

from config.datafolder import DataFolder
from moderation.lib import environment as env

Options = dict[str, Any]

# Without IMMEDIATE, a transaction that reads and then writes fails at once when another is writing.
# With secure_delete, what is erased is overwritten, and not merely marked as free.
_SQLITE = {
    "transaction_mode": "IMMEDIATE",
    "timeout": 60,
    "init_command": "PRAGMA journal_mode=WAL; PRAGMA secure_delete=ON;",
}


def database(folder: DataFolder) -> Options:
    url = env.url("DATABASE_URL", "postgres", "postgresql", "sqlite")
    chosen: Options = (
        environ.Env.db_url_config(url)
        if url
        else {"ENGINE": "django.db.backends.sqlite3", "NAME": folder.database}
    )
    usual = _SQLITE if chosen["ENGINE"].endswith("sqlite3") else {"connect_timeout": 10}
    return chosen | {
        "CONN_MAX_AGE": 60,
        "CONN_HEALTH_CHECKS": True,
        "OPTIONS": usual | chosen.get("OPTIONS", {}),
    }


def media_storage() -> Options:
    """Credentials, region and endpoint come from boto3's own variables."""
    url = urlsplit(env.url("REELCHECK_STORAGE", "s3"))
    if not url.scheme:
        return {"BACKEND": "moderation.store.backends.FolderStorage"}
    options = {"bucket_name": url.netloc, "location": url.path.strip("/"), "file_overwrite": False}
    return {
        "BACKEND": "storages.backends.s3.S3Storage",
        "OPTIONS": options | {"max_memory_size": 8 * 1024**2},
    }


def email() -> Options:
    url = env.url("EMAIL_URL", "smtp", "smtp+tls", "smtp+ssl", "consolemail")
    return environ.Env.email_url_config(url or "dummymail://")


def identity_providers() -> Options:
    issuer = env.url("REELCHECK_OIDC_URL", "https", "http")
    if not issuer:
        return {}
    client = {"client_id": env.text("REELCHECK_OIDC_CLIENT_ID"), "secret": env.text("REELCHECK_OIDC_SECRET")}
    if not client["client_id"]:
        raise ImproperlyConfigured("REELCHECK_OIDC_URL needs REELCHECK_OIDC_CLIENT_ID")
    name = env.text("REELCHECK_OIDC_NAME", "single sign-on")
    app = {"provider_id": "sso", "name": name, "settings": {"server_url": issuer}, **client}
    return {"openid_connect": {"APPS": [app], "OAUTH_PKCE_ENABLED": True}}
