"""What packets carry: sequence numbers, files and streams. It knows nothing of samples."""
