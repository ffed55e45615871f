"""The packet modem on NumPy arrays: frames, waveform, synchronisation and decoding."""
