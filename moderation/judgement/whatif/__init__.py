"""Work out from stored scores what another policy would do."""
