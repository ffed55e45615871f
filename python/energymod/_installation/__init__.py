"""Registering the blocks with GNU Radio Companion, and checking an installation."""
