"""Lines up radios that share no clock or start. It knows nothing of the frame."""
