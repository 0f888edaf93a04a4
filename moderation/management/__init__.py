"""What every command shares, and the printing of results in a terminal."""
