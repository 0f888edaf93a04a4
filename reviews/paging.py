"""How many rows a list shows, and how far it counts them."""

PAGE_SIZE = 50
COUNTED_UP_TO = 1000
