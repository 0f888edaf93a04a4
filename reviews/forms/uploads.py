"""Forms for the listing that comes with an upload, and for a hash list."""

from django import forms

from moderation.intake.listing import Listing
from reviews.forms.base import optional_category


class ListingForm(forms.Form):
    title = forms.CharField(required=False)
    uploader = forms.CharField(required=False)
    channel = forms.CharField(required=False)
    language = forms.CharField(required=False, help_text="Such as de or pt-BR. Detected if empty.")
    region = forms.CharField(required=False)
    category = forms.CharField(required=False, help_text="On your platform, such as Music.")
    tags = forms.CharField(required=False, help_text="Separated by commas.")
    external_id = forms.CharField(
        label="External id", required=False, help_text="Your platform's. A known one updates that submission."
    )
    description = forms.CharField(required=False, widget=forms.Textarea({"rows": 2}))

    def clean_tags(self) -> list[str]:
        return [tag.strip() for tag in self.cleaned_data["tags"].split(",") if tag.strip()]

    def as_listing(self) -> Listing:
        return Listing.parse(**{name: value for name, value in self.cleaned_data.items() if value})


class HashListForm(forms.Form):
    file = forms.FileField(
        label="Hash list", help_text="CSV with sha256, md5 or pdq columns, or a vPDQ file."
    )
    category = optional_category("As the file says")
