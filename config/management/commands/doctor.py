"""`reelcheck doctor`: check each part, and say how to put right what is not working."""

import traceback
from argparse import ArgumentParser
from typing import Any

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
        try:
            from config.operations import doctor  # which loads the decoder and the models' libraries
        except (ImportError, OSError) as error:
            culprit = traceback.extract_tb(error.__traceback__)[-1].filename
            self.stdout.write(f"FAIL  libraries {error} (in {culprit})")
            self.stdout.write(f"{'':16}Install that library again, at the version in constraints.txt.")
            self.stop("not working: libraries")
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
