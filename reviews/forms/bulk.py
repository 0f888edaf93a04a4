"""The confirmation of a bulk action, which carries the signed list of what the page promised."""

from typing import Any

from django import forms
from django.core import signing

from moderation.policy.outcomes import Outcome
from reviews.errors import RefusedError
from reviews.models import Case, Reviewer
from reviews.workflow import reasons
from reviews.workflow.bulk import Bulk, Plan, Ticked

_LASTS_SECONDS = 3600


class ConfirmationForm(forms.Form):
    reason = forms.CharField(max_length=80, required=False)
    note = forms.CharField(
        label="Note, for staff only", max_length=1900, required=False, widget=forms.Textarea({"rows": 2})
    )
    deliberate = forms.IntegerField(required=False)  # how many its tick names

    def offer_reasons(self, action: str) -> None:
        names = [each.name for each in reasons.on_offer() if each.decision == action]
        field = self.fields["reason"]
        field.widget = forms.Select(choices=[("", "Choose…"), *zip(names, names, strict=True)])
        if action == Outcome.REMOVE:
            field.label, field.help_text = "Ground", "Each uploader is given this ground, with its message."


def sign(bulk: Bulk, plan: Plan) -> str:
    document = {
        "action": bulk.action,
        "to": bulk.to and bulk.to.pk,
        "includes": list(bulk.includes),
        "items": [[item.case.pk, *item[1:]] for item in plan.items],
    }
    return signing.dumps(document, salt=_salt(bulk.senior), compress=True)


def unsign(signed: str, senior: Reviewer) -> tuple[Bulk, list[Ticked]]:
    try:
        document: dict[str, Any] = signing.loads(signed, salt=_salt(senior), max_age=_LASTS_SECONDS)
    except signing.BadSignature:
        raise RefusedError(
            "This confirmation is no longer valid. Tick the cases on the Queue again."
        ) from None
    to = Reviewer.objects.filter(pk=document["to"] or 0).first()
    if document["to"] and to is None:
        raise RefusedError("That person's account is gone.")
    cases = Case.objects.select_related("submission").in_bulk([pk for pk, *_ in document["items"]])
    items = [Ticked(cases[pk], *shown) for pk, *shown in document["items"] if pk in cases]
    return Bulk(senior, document["action"], to, document["includes"]), items


def _salt(senior: Reviewer) -> str:
    return f"bulk action by {senior.pk}"
