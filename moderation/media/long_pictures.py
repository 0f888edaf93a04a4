"""Cut a very long picture, which a viewer scrolls through, into pieces that models can make out."""

import math
from dataclasses import dataclass

from moderation.media.rendering import Pixels

_LONG = 2.4  # length over breadth; a phone's screen is less
_LEAST_LENGTH = 960  # of a piece, in pixels
_MOST_PIECES = 120


@dataclass(frozen=True)
class Piece:
    """Pieces overlap by a quarter or more. Each owns what has its middle in `own`, along the length."""

    left: int
    top: int
    length: int
    own: tuple[float, float]
    is_upright: bool

    def of(self, picture: Pixels) -> Pixels:
        if self.is_upright:
            return picture[self.top : self.top + self.length]
        return picture[:, self.left : self.left + self.length]

    def owns(self, x: float, y: float) -> bool:
        """Whether a point, in the piece's own pixels, is nearer to its middle than to another's."""
        return self.own[0] <= (y if self.is_upright else x) < self.own[1]


def pieces_of(width: int, height: int) -> list[Piece]:
    """None for a picture that can be taken in at once."""
    breadth, whole = sorted((width, height))
    length = max(breadth * 3 // 2, _LEAST_LENGTH, whole * 4 // (3 * _MOST_PIECES))
    if whole <= max(_LONG * breadth, 1.5 * length):
        return []
    steps = math.ceil((whole - length) / (0.75 * length))
    step, is_upright = (whole - length) / steps, height > width
    margin = (length - step) / 2
    return [
        Piece(
            0 if is_upright else round(n * step),
            round(n * step) if is_upright else 0,
            length,
            (margin - 1 if n else 0, length - margin + 1 if n < steps else length),
            is_upright,
        )
        for n in range(steps + 1)
    ]
