"""Signal processing that several schemes share. No result depends on the chunking."""
