"""Change detection in multiband image sequences: arrays in, results out."""
