"""Commands that submit content and manage people, tokens, the policy and the bank."""
