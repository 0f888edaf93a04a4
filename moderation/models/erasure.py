"""What a purge or an erasure has still to delete."""

from django.db import models


class PendingDeletion(models.Model):
    """A stored file that no row names any more. With no name, it is the database's own free space."""

    name = models.CharField(max_length=200, blank=True)

    def __str__(self) -> str:
        return self.name or "the database's free space"
