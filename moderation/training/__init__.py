"""Training and evaluation of the local text model. Nothing here is imported at run time."""
