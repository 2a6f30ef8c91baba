"""Accuracy on simulated networks with a known answer. docs/accuracy.md shows the results."""
