"""The screens. A view checks who asks, reads a form, and calls the function that does the work."""
