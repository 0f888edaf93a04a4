"""Admins' changes to people, tokens, integrations, the policy and the bank."""
