"""Step 1, in bulk: read a file of listings, judge them in batches, and export the results."""
