"""Step 3: get the words from captions and speech, and group them for scoring. Plain Python."""
