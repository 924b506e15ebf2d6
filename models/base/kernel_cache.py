"""Where compiled kernels are kept, and a quick way to load them.

numba would keep its code beside the source. pip does not remove such files, and the folder that they leave
behind hides a later editable install.
"""

import os
import tempfile
from contextlib import suppress
from functools import cache
from glob import escape, glob
from hashlib import sha1
from types import FunctionType
from typing import Any

from platformdirs import user_cache_dir

# `load_filed` uses numba's private parts, which have been tried in these versions. Others load the usual way.
_TRIED_FROM, _TRIED_TO = (0, 61), (0, 68)


@cache
def cache_folder() -> str | None:
    """`NUMBA_CACHE_DIR`, or else the user's cache folder; None if neither can be written."""
    for folder in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), user_cache_dir("breakset"))):
        try:
            os.makedirs(folder, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _files(function: FunctionType) -> dict[str, bool]:
    """Those of a function in the cache, and whether each is newer than its source."""
    source, folder, fresh = function.__code__.co_filename, cache_folder(), {}
    name = f"{os.path.basename(source).removesuffix('.py')}.{function.__name__}-*.nbc"
    # numba names a folder after that of the source, and a hash of its path.
    path = os.path.dirname(os.path.abspath(source))
    place = f"{os.path.basename(path)}_{sha1(path.encode()).hexdigest()}"
    for file in glob(os.path.join(escape(os.path.join(folder, place)), name)) if folder else ():
        with suppress(OSError):
            fresh[file] = os.path.getmtime(file) >= os.path.getmtime(source)
    return fresh


def is_filed(function: FunctionType) -> bool:
    """Whether numba has filed code for it since its source changed. A wrong guess costs only time."""
    return any(_files(function).values())


def drop_stale(function: FunctionType) -> None:
    """numba writes its index before the code. If it is stopped in between, older code must not lie there."""
    for file, fresh in _files(function).items():
        if not fresh:
            with suppress(OSError):
                os.remove(file)


def load_filed(dispatcher: Any, signature: tuple[Any, ...]) -> None:
    """Give a numba dispatcher its code from the cache, if that is there.

    numba itself would first import its whole compiler and part of SciPy, which triples the time.
    """
    import numba
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.runtime.nrt import rtsys

    if not _TRIED_FROM <= numba.version_info.short <= _TRIED_TO:
        return
    with global_compiler_lock:
        if signature not in dispatcher.overloads:
            rtsys.initialize(dispatcher.targetctx)
            if (code := dispatcher._cache._load_overload(signature, dispatcher.targetctx)) is not None:
                dispatcher.add_overload(code)
