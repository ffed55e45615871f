# SPDX-License-Identifier: GPL-3.0-or-later
"""Files, pipes, sockets, radios and nodes as one type, read abreast. They know no modem."""
