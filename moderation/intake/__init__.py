"""Step 1: take a submission in, as an upload or from a URL, a bucket or Mux."""
