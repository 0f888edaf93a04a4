"""Step 7: apply the policy to the evidence, and save the verdict."""
