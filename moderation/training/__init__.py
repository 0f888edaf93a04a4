"""What makes and measures the shipped weights. Nothing here is imported at run time."""
