"""A finished HLS playlist, fetched and joined into one MP4 file. `importing.py` has the steps."""
