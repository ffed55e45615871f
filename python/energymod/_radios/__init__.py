"""Live ends of a link: UHD and SoapySDR devices, and sockets that carry samples."""
