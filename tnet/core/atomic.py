"""Write a file so that it appears whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tnet.core.errors import TnetError


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffixes beside `path`, which it replaces if all ends well."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise TnetError(f"cannot write {path}: the folder {Path(path).parent} does not exist")
    scratch = target.with_name(f".{secrets.token_hex(4)}-{Path(path).name[-100:]}")
    try:
        yield scratch
        with open(scratch, "r+b") as file:
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        raise TnetError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        scratch.unlink(missing_ok=True)
