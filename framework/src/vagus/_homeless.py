"""Working without a home folder that can be written, as in a container or on a cluster."""

import os
from pathlib import Path


def lend_cache_folders() -> None:
    """Point numba and matplotlib at a temporary folder, if the user's cache cannot be written.

    numba refuses to compile a cached function when it has nowhere to store it. It reads the
    variable when it is imported, so this runs first; worker processes inherit the variables.
    """
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    nearest = next((each for each in (cache, *cache.parents) if os.path.exists(each)), "")  # noqa: PTH110
    writable = cache.is_absolute() and os.path.isdir(nearest) and os.access(nearest, os.W_OK)  # noqa: PTH112
    unset = [name for name in ("NUMBA_CACHE_DIR", "MPLCONFIGDIR") if not os.environ.get(name)]
    if unset and not writable and (folder := _private_folder()):
        os.environ.update(dict.fromkeys(unset, folder))


def _private_folder() -> str | None:
    """numba unpickles what it stored, so no other user may write there."""
    import tempfile

    user = os.getuid() if hasattr(os, "getuid") else 0
    try:
        folder = Path(tempfile.gettempdir(), f"vagus-compiled-{user}")
        if not os.path.lexists(folder):
            folder.mkdir(0o700, exist_ok=True)
        found = folder.lstat()
        private = found.st_uid == user and found.st_mode == 0o40700
        return str(folder) if private else tempfile.mkdtemp(prefix="vagus-compiled-")
    except OSError:
        return None
