"""GNU Radio blocks: ports, tags and setters over the layers below."""

try:
    import gnuradio.gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"Blocks and flowgraphs need GNU Radio 3.10, which this Python cannot import ({error}). "
        "Install it (sudo apt install gnuradio), then use a venv made with /usr/bin/python3 -m "
        "venv --system-site-packages. Design, analysis and sweeps work without it; "
        "energymod doctor checks the rest."
    ) from None
