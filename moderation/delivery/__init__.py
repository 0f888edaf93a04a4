"""The outbox: messages are written with the change that they tell of, and sent afterwards."""
