"""A disk cache for kernels that no damaged file, full disk or second process can break.

Numba's own cache has an index that points to numbered files, and takes no lock. Two processes that compile
different signatures at once can leave the index pointing at the wrong code, and a damaged file raises. Here
each signature has a file of its own, which carries a checksum and is replaced atomically.
"""

import contextlib
import hashlib
import os
import pickle
import uuid
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

SUFFIX = ".kernel"

_CHECKSUM_SIZE = hashlib.sha256().digest_size


class _Files:
    """Takes the place of numba's `IndexDataCacheFile`. A key holds the signature and the processor's type."""

    def __init__(self, folder: str, stem: str) -> None:
        self._folder = Path(folder)
        self._stem = stem

    def _path(self, key: Any) -> Path:
        digest = hashlib.sha256(f"{numba.__version__} {key!r}".encode()).hexdigest()
        return self._folder / f"{self._stem}.{digest[:16]}{SUFFIX}"

    def load(self, key: Any) -> Any:
        content = self._path(key).read_bytes()
        payload = content[_CHECKSUM_SIZE:]
        if hashlib.sha256(payload).digest() != content[:_CHECKSUM_SIZE]:
            return None
        stored_key, code = pickle.loads(payload)
        return code if stored_key == key else None

    def save(self, key: Any, code: Any) -> None:
        payload = dumps((key, code))
        scratch = self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            scratch.write_bytes(hashlib.sha256(payload).digest() + payload)
            os.replace(scratch, self._path(key))
        finally:
            scratch.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._stem}.*{SUFFIX}"):
            path.unlink(missing_ok=True)


class KernelCache(FunctionCache):
    """The cache of one kernel. Making one raises `RuntimeError` if no folder can be written."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _Files(self.cache_path, self._impl.filename_base)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled code, or None if it must be compiled, for whatever reason."""
        with contextlib.suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, code: Any) -> None:
        """Keep the compiled code if that is possible. If it is not, the next process compiles again."""
        with contextlib.suppress(OSError):
            super().save_overload(signature, code)
