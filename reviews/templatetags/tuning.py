"""Filters for the Policy and Insights screens."""

from collections.abc import Iterable, Mapping
from typing import Any

from django import template

from reviews.insights.estimates import Estimate
from reviews.insights.tables import shown

register = template.Library()


@register.filter
def percent(value: float | str | None) -> str:
    return shown(None if value == "" else value, "share")


@register.filter
def interval(estimate: Estimate | None) -> str:
    return f"{estimate.low * 100:.0f}–{estimate.high:.0%}" if estimate else ""


@register.filter
def rows_in(keys: Iterable[int], rows: Mapping[int, Any]) -> list[Any]:
    return [rows[key] for key in keys if key in rows]
