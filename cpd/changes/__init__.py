"""From fired superpixels to pixel masks and events."""
