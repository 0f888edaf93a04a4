"""`reelcheck doctor`: check each part of the install, and say how to fix those that fail."""

from typing import Any

from config.operations import doctor
from moderation.management import base


class Command(base.Command):
    help = "Check database, broker, workers, storage, models and settings"
    requires_database = False

    def handle(self, **options: Any) -> None:
        faults = []
        for name in doctor.CHECKS:
            finding = doctor.run(name)
            state = "FAIL" if finding.is_fault else "warn" if finding.fix else "ok"
            self.stdout.write(f"{state:<5} {name:<9} {finding.text}")
            if finding.fix:
                self.stdout.write(f"{'':16}{finding.fix}")
            if finding.is_fault:
                faults.append(name)
        if faults:
            self.stop(f"not working: {', '.join(faults)}")
