"""Step 2: probe and decode a file, choose its frames, and make a copy for browsers. Plain Python."""
