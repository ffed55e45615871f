"""Recordings of complex samples, read and written in pieces."""
