"""The figures in docs/revisit.md."""
