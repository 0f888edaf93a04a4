"""The stages of the pipeline, each of which gathers one kind of evidence. Plain Python."""
