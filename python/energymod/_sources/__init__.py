"""Files, pipes, sockets, radios and nodes as one type, read abreast. They know no modem."""
