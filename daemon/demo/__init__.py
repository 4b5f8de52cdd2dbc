"""`cpd demo`: a generated scene, the daemon that watches it, and a picture of what it found."""
