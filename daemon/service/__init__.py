"""`cpd run`: the loop, and its ties to systemd, the control socket and the planning process."""
