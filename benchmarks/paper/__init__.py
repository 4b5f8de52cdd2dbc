"""The paper's experiments, and the graph filters side by side."""
