"""Made-up scores whose truth is known, for the demo's history and for checking suggestions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from moderation.categories import Category


@dataclass(frozen=True)
class Scorer:
    """Scores of violations and of harmless content, each from a beta distribution."""

    prevalence: float
    violating: tuple[float, float] = (6.0, 2.0)
    harmless: tuple[float, float] = (0.45, 7.0)
    lookalikes: float = 0.02  # harmless, but scored as doubtful

    def draw(self, random: np.random.Generator, size: int) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """Scores, and which of them are violations."""
        is_violation, looks_alike = (
            random.random(size) < self.prevalence,
            random.random(size) < self.lookalikes,
        )
        harmless = np.where(looks_alike, random.beta(6, 5, size), random.beta(*self.harmless, size))
        return np.where(is_violation, random.beta(*self.violating, size), harmless), is_violation


SCORERS = {
    Category.HARASSMENT: Scorer(0.035, lookalikes=0.05),
    Category.SPAM: Scorer(0.03, violating=(9.0, 1.6)),
    Category.VIOLENCE: Scorer(0.02, lookalikes=0.04),
    Category.HATE: Scorer(0.018, lookalikes=0.03),
    Category.SEXUAL: Scorer(0.018, violating=(8.0, 1.8)),
    Category.ILLEGAL: Scorer(0.004, lookalikes=0.01),
    Category.SELF_HARM: Scorer(0.003, lookalikes=0.01),
}
