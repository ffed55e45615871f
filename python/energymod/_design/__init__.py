"""The ways to choose levels and thresholds. `design` is their public face."""
