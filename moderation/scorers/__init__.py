"""Step 4: score pictures and words by category, here or at a remote service. Plain Python."""
