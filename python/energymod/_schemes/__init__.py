"""The schemes: each is a modulator and its receiver, in one file."""
