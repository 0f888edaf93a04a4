"""Step 6: the rules, and the verdict as a function of evidence and rules. Plain Python."""
