"""Remember what has been acted on, so that a request that is sent again changes nothing."""

from datetime import timedelta

from django.utils import timezone

from moderation.models import Receipt

KEPT_FOR = timedelta(days=7)


class KeyReusedError(Exception):
    """The key has already been used for something else."""


def claim_receipt(sender: str, key: str, content_digest: str = "") -> tuple[Receipt, bool]:
    """Get or make the receipt for this key, and say whether it is new.

    Call it in the transaction that acts. A repeat that arrives meanwhile waits on the unique index.
    """
    receipt, is_new = Receipt.objects.get_or_create(
        sender=sender, key=key, defaults={"content_digest": content_digest}
    )
    if receipt.content_digest != content_digest:
        raise KeyReusedError("this key has been used for a different request")
    return receipt, is_new


def forget_old_receipts() -> None:
    Receipt.objects.filter(created_at__lt=timezone.now() - KEPT_FOR).delete()
