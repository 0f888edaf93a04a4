"""The reasons that reviewers pick from."""

from django.db import models

from moderation.categories import CATEGORY_CHOICES, Category
from moderation.policy.outcomes import Outcome

ESCALATE = "escalate"
DECISION_CHOICES = [*Outcome.choices(), (ESCALATE, "Escalate")]
# A child safety ground needs a finding, which is what places the legal hold.
GROUND_CHOICES = [choice for choice in CATEGORY_CHOICES if choice[0] != Category.CHILD_SAFETY]


class Reason(models.Model):
    """A ready-made reason for one kind of decision. A decision keeps its words, so it can be edited freely."""

    decision = models.CharField(max_length=12, choices=DECISION_CHOICES)
    name = models.CharField(max_length=80, help_text="For staff only")
    ground = models.CharField(max_length=20, choices=GROUND_CHOICES, blank=True)
    message = models.TextField(blank=True, help_text="For the uploader")

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["decision", "name"], name="one_reason_of_a_name")]

    def __str__(self) -> str:
        return self.name

    @property
    def as_ground(self) -> str | None:
        """Its category; "" for a removal on the terms of service; `None` to leave the ground to the findings."""
        return self.ground if self.ground or self.decision == Outcome.REMOVE else None
