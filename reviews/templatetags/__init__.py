"""Template filters that format values for the screens."""
