"""Django's settings, chosen by the environment variables listed in docs/configuration.md."""

import os
from pathlib import Path
from urllib.parse import urlsplit

from config import backends
from config.datafolder import DataFolder
from moderation.lib import environment as env
from moderation.lib.model_cache import default_cache_dir
from moderation.lib.options import Limits

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries templates and static files inside this package; a checkout has them beside it.
BASE_DIR = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent

# Reelcheck

os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
env.export_files("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "HF_TOKEN")

DATA = DataFolder.from_environment()
REELCHECK_URL = env.url("REELCHECK_URL", "https", "http").rstrip("/")
REELCHECK_METRICS_TOKEN = env.text("REELCHECK_METRICS_TOKEN")
REELCHECK_SHARED_UPLOADERS = env.flag("REELCHECK_SHARED_UPLOADERS", False)
REELCHECK_CACHE = Path(env.text("REELCHECK_CACHE") or default_cache_dir()).expanduser()
REELCHECK_MODELS = {
    job: env.text(f"REELCHECK_{job.upper()}_MODEL") or None
    for job in ("text", "english", "speech", "weapons", "image")
}
REELCHECK_THREADS = env.count("REELCHECK_THREADS", min(4, max(1, (os.cpu_count() or 1) // 2)))
REELCHECK_LIMITS = Limits.model_validate(
    {name: env.count(f"REELCHECK_{name.upper()}", int(default)) for name, default in Limits()}
)

# Web

DEBUG = False
SECRET_KEY = env.secret_key() or DATA.secret_key()
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *env.names("REELCHECK_ALLOWED_HOSTS")]
if REELCHECK_URL:
    ALLOWED_HOSTS.append(urlsplit(REELCHECK_URL).hostname or "")
    CSRF_TRUSTED_ORIGINS = [REELCHECK_URL]
if REELCHECK_URL.startswith("https://"):  # then a proxy ends TLS, and says so
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = ["^api/", "^healthz$", "^readyz$", "^metrics$"]  # also called from inside
    SECURE_HSTS_SECONDS = 365 * 86400
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    ALLAUTH_TRUSTED_PROXY_COUNT = env.count("REELCHECK_PROXIES", 1)
ROOT_URLCONF = "config.urls"
WSGI_APPLICATION = "config.wsgi.application"

INSTALLED_APPS = [
    "config",
    "reviews",
    "moderation",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "django_htmx",
    "ninja",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "config.operations.logs.RequestContext",
    "config.middleware.content_security_policy",
    "config.middleware.api_errors_as_json",
    "config.middleware.answer_the_gate",
    "config.middleware.refuse_oversized_requests",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "allauth.account.middleware.AccountMiddleware",
]

FORM_RENDERER = "reviews.forms.base.Renderer"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [BASE_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "reviews.views.shared.navigation.navigation",
            ],
            "builtins": ["django.templatetags.static", "reviews.templatetags.reelcheck"],
        },
    }
]

STATIC_URL = "/static/"
STATICFILES_DIRS = [BASE_DIR / "static"]
WHITENOISE_USE_FINDERS = True  # nothing to collect or build

LANGUAGE_CODE = "en-gb"
USE_I18N = False
TIME_ZONE = env.time_zone("REELCHECK_TIME_ZONE")
FORMAT_MODULE_PATH = "config.formats"

# Accounts

AUTH_USER_MODEL = "reviews.Reviewer"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator"},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "queue"
ACCOUNT_ADAPTER = "reviews.accounts.InvitationOnlyAdapter"
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_LOGOUT_REDIRECT_URL = "account_login"
ACCOUNT_SESSION_REMEMBER = True
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_EMAIL_SUBJECT_PREFIX = "Reelcheck: "
PASSWORD_RESET_TIMEOUT = 86400
MFA_ADAPTER = "reviews.accounts.SealedSecretsAdapter"
MFA_TOTP_ISSUER = "Reelcheck"
MFA_TOTP_TOLERANCE = 1
SOCIALACCOUNT_ADAPTER = "reviews.accounts.KnownPeopleAdapter"
SOCIALACCOUNT_PROVIDERS = backends.identity_providers()
SOCIALACCOUNT_EMAIL_AUTHENTICATION = True
SOCIALACCOUNT_LOGIN_ON_GET = True  # the content security policy lets no form lead to another site

REELCHECK_SENDS_EMAIL = bool(env.text("EMAIL_URL"))
DEFAULT_FROM_EMAIL = env.text(
    "REELCHECK_EMAIL_FROM", f"reelcheck@{urlsplit(REELCHECK_URL).hostname or 'localhost'}"
)
EMAIL_TIMEOUT = 15
globals().update(backends.email())

# Storage

DATABASES = {"default": backends.database(DATA)}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
# In the database, so that sign-in limits hold across processes and while the broker is down.
CACHES = {
    "default": {"BACKEND": "django.core.cache.backends.db.DatabaseCache", "LOCATION": "reelcheck_cache"}
}

STORAGES = {
    "default": backends.media_storage(),
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
MEDIA_ROOT = DATA.media
MEDIA_URL = "/unserved/"  # no route: media goes out only through views that check who is asking
FILE_UPLOAD_PERMISSIONS = 0o600
FILE_UPLOAD_TEMP_DIR = DATA.scratch if DATA.scratch.is_dir() else None

# Celery

REDIS_URL = env.url("REDIS_URL", "redis", "rediss", "redis+socket")
CELERY_BROKER_URL = REDIS_URL or f"redis+socket://{DATA.broker_socket}"
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_TRANSPORT_OPTIONS = {"socket_connect_timeout": 3, "max_retries": 0}
CELERY_TASK_DEFAULT_QUEUE = "chores"
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_PUBLISH_RETRY = False  # the sweep finds what the broker did not take
# Together these stop a busy worker from holding a message that an idle one could take.
CELERY_TASK_ACKS_LATE = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False
CELERY_WORKER_PROC_ALIVE_TIMEOUT = 30
CELERY_BEAT_SCHEDULE = {
    task: {"task": task, "schedule": seconds, "options": {"expires": seconds}}
    for task, seconds in {
        "moderation.tasks.sweep": 10,
        "moderation.delivery.tasks.deliver": 5,
        "moderation.delivery.tasks.tidy": 3600,
        "reviews.tasks.reconcile_next": 10,
        "reviews.tasks.tend_queue": 60,
        "reviews.tasks.purge_expired_media": 3600,
    }.items()
}

_LOG_FORMAT = env.choice("REELCHECK_LOG_FORMAT", "plain", "json")
_LOG_LEVEL = env.choice("REELCHECK_LOG_LEVEL", "warning", "debug", "info", "error")
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "plain": {"format": "{asctime} {levelname} {name}: {message}", "style": "{"},
        "json": {"()": "config.operations.logs.JsonFormatter"},
    },
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": _LOG_FORMAT}},
    "root": {"handlers": ["stderr"], "level": _LOG_LEVEL.upper()},
    "loggers": {
        "django.request": {"level": "ERROR"},
        "huggingface_hub": {"level": "ERROR"},
        "httpx": {"level": "WARNING"},
        "botocore": {"level": "WARNING"},
        "celery": {"level": "WARNING"},
    },
}
