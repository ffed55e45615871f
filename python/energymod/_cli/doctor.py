# SPDX-License-Identifier: GPL-3.0-or-later
"""energymod doctor"""

import argparse
from collections.abc import Iterable
from dataclasses import asdict

from .._installation.checks import Finding, examine
from .._version import __version__
from . import _output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _output.add_json_flag(parser)


def run(args: argparse.Namespace) -> int:
    findings = []
    for finding in examine():
        findings.append(finding)
        if not args.json:
            print_findings([finding])
    faults = sum(finding.status == "fault" for finding in findings)
    if args.json:
        checks = [asdict(finding) for finding in findings]
        _output.print_json({"faults": faults, "checks": checks, "energymod_version": __version__})
    else:
        print(
            f"\n{faults} of {len(findings)} checks found a fault."
            if faults
            else "\nNo fault found."
        )
    return int(faults > 0)


def print_findings(findings: Iterable[Finding]) -> None:
    for finding in findings:
        status = "FAULT" if finding.status == "fault" else finding.status
        print(f"{status:8}{finding.check}: {finding.detail}", flush=True)
        if finding.fix:
            print(f"{'':8}Fix: {finding.fix}", flush=True)
