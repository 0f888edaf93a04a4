"""Figures for the Insights, Policy and System screens, worked out from stored rows."""
