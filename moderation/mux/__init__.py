"""Mux: assets are assessed from their thumbnails and text tracks, and played from Mux itself."""
