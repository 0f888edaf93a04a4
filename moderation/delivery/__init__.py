"""Step 8: tell the platform, through the serving gate, webhooks and Nostr reports."""
