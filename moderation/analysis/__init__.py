"""Step 5: run the decoders, recognisers and scorers over an asset, and keep the evidence."""
