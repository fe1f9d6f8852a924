"""Files that hold secrets."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

from pydantic import SecretStr

from seem_common.settings import StartupError


def write_private(path: Path, text: str, *, replace: bool = True) -> None:
    """Write a file that only its owner can read. It appears whole or not at all.

    Without `replace`, the first of several writers wins and the others change nothing.
    """
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")  # mode 0600
    draft = Path(name)
    try:
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(descriptor)
        if replace:
            draft.replace(path)
        else:
            with suppress(FileExistsError):
                path.hardlink_to(draft)
    finally:
        draft.unlink(missing_ok=True)


def given_or_kept(given: SecretStr | None, path: Path) -> str:
    """A secret from the settings, or else from a file, which is made on first use."""
    if given:
        return given.get_secret_value()
    if not path.exists():
        write_private(path, secrets.token_urlsafe(48), replace=False)
    secret = path.read_text(encoding="utf-8", errors="replace").strip()
    if len(secret) < 32:
        raise StartupError(f"{path} holds fewer than 32 characters. Restore it, or delete it and a new one is made.")
    return secret
