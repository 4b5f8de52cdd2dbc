"""Alerts in few bytes, for a narrow link, and back again on the ground."""
