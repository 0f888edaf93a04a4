"""Generate a title, tags and a description for media from what was seen and heard in it."""
