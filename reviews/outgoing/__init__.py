"""What the platform and the uploader are told of a decision."""
