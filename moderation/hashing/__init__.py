"""Step 4: recognise copies of known files, pictures and footage. Plain Python."""
