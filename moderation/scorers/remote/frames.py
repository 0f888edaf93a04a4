"""What the services that score frames share."""

from base64 import b64encode
from collections.abc import Sequence
from io import BytesIO
from typing import Any

import numpy as np
from PIL import Image

from moderation.evidence import Scores
from moderation.scorers.protocols import Picture
from moderation.scorers.remote.client import Client, Request
from moderation.scorers.remote.transport import ServiceError


class FrameClient(Client):
    """One frame a request, so that a frame which a service refuses takes no other with it."""

    frame_categories: tuple[str, ...]

    def frame_request(self, jpeg: bytes) -> Request[Scores]:
        raise NotImplementedError

    def assess_pictures(self, pictures: Sequence[Picture]) -> list[Scores | ServiceError]:
        return self.call_all([self.frame_request(as_jpeg(picture)) for picture in pictures])

    def probe(self) -> Request[Any]:
        return self.frame_request(as_jpeg(np.full((224, 224, 3), 128, np.uint8)))


def as_jpeg(picture: Picture) -> bytes:
    encoded = BytesIO()
    Image.fromarray(picture).save(encoded, "JPEG", quality=88)
    return encoded.getvalue()


def as_upload(jpeg: bytes) -> dict[str, tuple[str, bytes, str]]:
    return {"media": ("frame.jpg", jpeg, "image/jpeg")}


def as_image_part(jpeg: bytes, **options: str) -> dict[str, Any]:
    url = f"data:image/jpeg;base64,{b64encode(jpeg).decode()}"
    return {"type": "image_url", "image_url": {"url": url, **options}}
