"""Takes requests on standard input, which is a socket to one worker thread, until that closes."""

import marshal
import os
import signal
import socket
from contextlib import suppress

from .attempt import Attempt
from .processes import adopt_orphans

# Batch systems also announce the end of a job with the last three.
STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU)


def serve() -> None:
    worker, daemons = socket.socket(fileno=0), set[int]()
    adopt_orphans()
    wakeup, alarm = os.pipe()
    os.set_blocking(alarm, False)
    signal.set_wakeup_fd(alarm, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    while True:
        size, files, _, _ = socket.recv_fds(worker, 8, 1)
        if not size:
            return
        os.set_inheritable(state := files[0], False)
        with worker.makefile("rb") as request:
            command, environment, *limits = marshal.loads(request.read(int(size)))
        attempt = Attempt(wakeup, daemons, *limits)
        for number in STOP_SIGNALS:
            signal.signal(number, attempt.stop)
        worker.sendall(b"<")
        with suppress(OSError):
            os.write(state, f"session {os.getpid()}\n".encode())
        ending = attempt.run(command, environment)
        with suppress(OSError):
            os.write(state, f"{ending}\n".encode())
        os.close(state)
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        worker.sendall(b">")
