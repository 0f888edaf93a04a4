"""Commands that assess files and text, fetch models and export results."""
