"""The one folder that holds an install: database, media, secret key and working files."""

import hashlib
import os
import secrets
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from platformdirs import user_data_path

from moderation.lib import environment as env

_LONGEST_SOCKET_PATH = 100  # the kernel allows 104 bytes on macOS and 108 on Linux


@dataclass(frozen=True)
class DataFolder:
    root: Path

    @classmethod
    def from_environment(cls) -> Self:
        return cls(Path(env.text("REELCHECK_DATA") or user_data_path("reelcheck")).expanduser().resolve())

    @property
    def database(self) -> Path:
        return self.root / "reelcheck.sqlite3"

    @property
    def media(self) -> Path:
        return self.root / "media"

    @property
    def scratch(self) -> Path:
        return self.root / "scratch"

    @property
    def run(self) -> Path:
        return self.root / "run"

    @property
    def broker_socket(self) -> Path:
        socket = self.run / "broker.sock"
        fits_a_url = str(socket).isascii() and not set(str(socket)) & set(" ?#%")
        if fits_a_url and len(str(socket)) <= _LONGEST_SOCKET_PATH:
            return socket
        name = hashlib.sha256(os.fsencode(self.root)).hexdigest()[:16]
        return Path("/tmp") / f"reelcheck-{name}" / "broker.sock"

    @property
    def _secret_key_file(self) -> Path:
        return self.root / "secret-key"

    def secret_key(self) -> str:
        """The stored key. Commands that keep no data get a throwaway one."""
        if self._secret_key_file.is_file():
            return self._secret_key_file.read_text().strip()
        return secrets.token_urlsafe(50)

    def replace_secret_key(self, key: str) -> None:
        self._secret_key_file.write_text(key)

    def create(self) -> None:
        self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
        for folder in (self.media, self.scratch, self.run):
            folder.mkdir(mode=0o700, exist_ok=True)
        if self._secret_key_file.exists():
            return
        # Linked into place whole, so that two first runs agree on one key.
        with tempfile.NamedTemporaryFile("w", dir=self.root) as draft:
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            try:
                os.link(draft.name, self._secret_key_file)
            except FileExistsError:
                return
            except OSError:  # a file system without hard links
                self._secret_key_file.write_text(Path(draft.name).read_text())
