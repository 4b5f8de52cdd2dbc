"""Moving averages, noise, and the tests that compare the two."""
