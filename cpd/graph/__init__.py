"""Superpixels, the graph that joins them, and filters on graphs."""
