"""Generated frames and a stopwatch, for `cpd bench` and the speed benchmark."""
