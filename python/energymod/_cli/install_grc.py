# SPDX-License-Identifier: GPL-3.0-or-later
"""energymod install-grc"""

import argparse

from .._installation import checks
from .._installation.companion import Companion, register, unregister
from .doctor import print_findings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--remove", action="store_true", help="undo it")


def run(args: argparse.Namespace) -> int:
    companion = Companion.find()
    done = unregister(companion) if args.remove else register(companion)
    print("\n".join(done) or "Nothing needed changing.")
    if args.remove:
        return 0
    findings = checks.check_companion()
    print_findings(findings)
    if done:
        print("If GNU Radio Companion is open, restart it.")
    return int(any(finding.status == "fault" for finding in findings))
