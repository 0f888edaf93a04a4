"""What a platform says about a piece of content."""

import re
from typing import Annotated, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from moderation.errors import InputError


def storable(text: object) -> object:
    """Trim text, and drop NUL and unpaired surrogates, which databases refuse and nobody can see."""
    return re.sub("[\0\ud800-\udfff]", "", text).strip() if isinstance(text, str) else text


Text = Annotated[str, BeforeValidator(storable)]


class Listing(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    external_id: Text = Field("", max_length=200)
    channel: Text = Field("", max_length=200)
    uploader: Text = Field("", max_length=200)
    uploader_role: Text = Field("", max_length=100)
    title: Text = Field("", max_length=1000)
    description: Text = Field("", max_length=20_000)
    category: Text = Field("", max_length=200)
    tags: list[Annotated[Text, Field(max_length=200)]] = Field([], max_length=200)
    language: Text = Field("", max_length=35)
    region: Text = Field("", max_length=35)

    @classmethod
    def parse(cls, **fields: object) -> Self:
        """Like the constructor, but a bad value is an `InputError` that names the field."""
        try:
            return cls.model_validate(fields)
        except ValidationError as invalid:
            first = invalid.errors()[0]
            raise InputError(f"{first['loc'][0]}: {first['msg']}") from None
