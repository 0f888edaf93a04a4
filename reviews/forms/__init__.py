"""Forms check what people type. The views pass the result to the function that makes the change."""
