"""Copies what a simulator prints into a file of bounded size."""

import os
from collections import deque
from contextlib import suppress

WHOLE_BYTES = 256 * 2**20  # a longer stream keeps only its two ends
END_BYTES = 8 * 2**20
GAP = b"\n[peano-tell left out the middle of this output]\n"


class Log:
    def __init__(self, path: str) -> None:
        self._file = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
        self.created = os.fstat(self._file).st_mtime  # by the file system's clock
        self.source, self.sink = os.pipe()
        os.set_blocking(self.source, False)
        self.size = 0
        self.is_open = True  # some process may still print
        self.error: OSError | None = None
        self._end: deque[bytes] = deque()
        self._end_size = 0

    def copy(self) -> bool:
        """Take what is waiting. Returns whether there was anything."""
        try:
            data = os.read(self.source, 2**16)
        except BlockingIOError:
            return False
        before, self.size, self.is_open = self.size, self.size + len(data), bool(data)
        if self.size > WHOLE_BYTES - END_BYTES:
            self._end.append(data)
            self._end_size += len(data)
            while self._end_size > END_BYTES:
                self._end_size -= len(self._end.popleft())
        if self.size <= WHOLE_BYTES:
            self._write(data)
        elif before <= WHOLE_BYTES:
            with suppress(OSError):
                os.ftruncate(self._file, END_BYTES)
            self._write(GAP)
        return bool(data)

    def close(self) -> None:
        for _ in range(64):  # more than a pipe holds, and no endless wait for a daemon
            if not self.copy():
                break
        if self.size > WHOLE_BYTES:
            self._write(b"".join(self._end).partition(b"\n")[2])  # no half line
        os.close(self.source)
        try:
            os.close(self._file)
        except OSError as error:  # NFS reports a full disk only now
            self.error = error

    def _write(self, data: bytes) -> None:
        try:
            while data:
                data = data[os.write(self._file, data) :]
        except OSError as error:
            self.error = error
