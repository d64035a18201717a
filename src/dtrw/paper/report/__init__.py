"""The audit as one HTML page that works offline."""
