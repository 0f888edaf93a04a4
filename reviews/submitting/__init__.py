"""How staff and platforms send things in, with an entry in the audit log."""
