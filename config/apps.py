"""At start-up, connects logging to Celery and arranges a snapshot before each migration."""

from django.apps import AppConfig, apps
from django.db.models.signals import pre_migrate


class Config(AppConfig):
    name = "config"

    def ready(self) -> None:
        from config.operations import logs  # noqa: F401 - it connects to Celery's signals
        from config.operations.backups import snapshot_before_migrating
        from moderation.intake.platform_settings import mux_account, upload_store

        # Read once now, so that a bad value stops start-up rather than a request.
        mux_account()
        upload_store()
        pre_migrate.connect(snapshot_before_migrating, sender=apps.get_app_config("moderation"))
