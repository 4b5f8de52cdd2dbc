"""What is not a change: the camera's motion, light, shadows."""
