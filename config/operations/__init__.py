"""Looking after an install: health checks, metrics, logs and backups."""
