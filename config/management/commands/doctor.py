"""`reelcheck doctor`: check each part, and say how to put right what is not working."""

from argparse import ArgumentParser
from typing import Any

from config.operations import doctor
from moderation.management import base


class Command(base.Command):
    help = "Check the services and settings, and decode, score, read and hear a sample clip"
    requires_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--no-sample",
            action="store_true",
            help="leave out the slow checks: the clip, and every submission's rulings",
        )

    def handle(self, no_sample: bool = False, **options: Any) -> None:
        names = [name for name in doctor.CHECKS if not (no_sample and name in doctor.SLOW)]
        faults = []
        for name, finding in doctor.run_in_order(names):
            self.stdout.write(f"{finding.state:<5} {name:<9} {finding.text}")
            if finding.fix:
                self.stdout.write(f"{'':16}{finding.fix}")
            self.stdout.flush()  # so that a crash in a native library shows how far it got
            if finding.is_fault:
                faults.append(name)
        if faults:
            self.stop(f"not working: {', '.join(faults)}")
