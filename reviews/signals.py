"""What the platform may want to hear of. Each is sent inside the transaction, once the rows are final."""

from django.dispatch import Signal

decision_made = Signal()
"""With `decision`, which may be an undo."""

strike_changed = Signal()
"""With `strike`, given or reversed."""

appeal_changed = Signal()
"""With `appeal`, filed, answered or reopened."""

media_purged = Signal()
"""With `submission`, once for each listing of the media."""
