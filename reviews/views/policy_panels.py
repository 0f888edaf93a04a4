"""What the Policy screen shows for each category: its fields beside the evidence for them."""

from dataclasses import dataclass

import numpy as np
from django.forms import BoundField

from moderation.analysis.checked import checked_by_a_model
from moderation.categories import Category, Source
from moderation.policy.rules import Rules
from moderation.policy.setting_names import SOURCE_LABELS
from reviews.forms.policy import PolicyForm
from reviews.insights.estimates import STEPS, Curve, Floats
from reviews.insights.histograms import Histogram, histogram
from reviews.insights.population import Population
from reviews.insights.suggestions import following_sources


@dataclass(frozen=True)
class ThresholdPair:
    """A pair of thresholds over a histogram."""

    name: str
    fields: dict[str, BoundField]
    histogram: Histogram | None
    is_checked: bool = True  # a model in use scores it, or once did


@dataclass(frozen=True)
class Panel:
    category: Category
    dial: ThresholdPair
    by_source: list[ThresholdPair]
    checked_in: tuple[str, ...] = ()  # the sources, in words, in which the models in use score it

    @property
    def is_checked(self) -> bool:
        return self.dial.is_checked or any(
            pair.is_checked
            for source, pair in zip(Source, self.by_source, strict=True)
            if source is not Source.HASH
        )

    @property
    def differs_by_source(self) -> bool:
        return any(pair.fields["own"].value() for pair in self.by_source)


def category_panels(form: PolicyForm, rules: Rules, population: Population) -> list[Panel]:
    checked = checked_by_a_model()

    def pair(category: Category, name: str, path: str, sources: list[Source]) -> ThresholdPair:
        scored = [source for source in sources if population.table.has_scores(category, source)]
        by_a_model = {*scored, *(each for each in sources if (category, each) in checked)} - {Source.HASH}
        shown = histogram(population, category, scored) if scored else None
        return ThresholdPair(name, form.group(path), shown, bool(by_a_model) or sources == [Source.HASH])

    return [
        Panel(
            category,
            pair(category, category.label, f"categories.{category}", following_sources(rules, category)),
            [
                pair(
                    category,
                    f"{category.label} in {each.label}",
                    f"categories.{category}.by_source.{each}",
                    [each],
                )
                for each in Source
            ],
            tuple(SOURCE_LABELS[each] for each in Source if (category, each) in checked),
        )
        for category in Category
    ]


def busiest(panels: list[Panel]) -> Category:
    """The category to open at: the one with most confirmed violations, then most scores."""

    def evidence(panel: Panel) -> tuple[int, int]:
        found = panel.dial.histogram
        return (found.violations.total, found.total) if found else (0, 0)

    return max(panels, key=evidence).category


def curve_shapes(curve: Curve) -> dict[str, dict[str, str]]:
    """SVG points for each measure's line and band, against the threshold, in a box 100 by 100."""

    def points(row: Floats) -> list[str]:
        return [
            f"{step * 100 / STEPS:g},{100 - row[step] * 100:.1f}"
            for step in np.flatnonzero(~np.isnan(row))[1:]
        ]

    return {
        name: {"line": " ".join(points(value)), "band": " ".join([*points(low), *reversed(points(high))])}
        for name, (value, low, high) in (("recall", curve.recall), ("precision", curve.precision))
    }
