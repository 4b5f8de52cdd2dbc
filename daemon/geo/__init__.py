"""Where on Earth a change lies, and files for a GIS."""
