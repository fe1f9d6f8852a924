"""Starts the engine's real worker by forking a process that has already imported the solvers.

Those imports take far longer than a test's solve, and nearly every market starts a worker. Run as a program, this file
is the server or, given `connect`, what the engine starts: a stand-in that hands its standard streams to a new fork.
"""

import os
import select
import signal
import socket
import sys
from contextlib import contextmanager


@contextmanager
def running():
    """Gives the command that starts a worker."""
    import subprocess  # here, since the stand-in must start quickly
    import tempfile

    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        listener.bind(path := f"{folder}/socket")
        listener.listen()
        with subprocess.Popen([sys.executable, "-P", __file__, "serve"], stdin=listener) as server:
            try:
                yield sys.executable, "-I", "-S", __file__, "connect", path
            finally:
                server.kill()


def serve(listener):
    from seem_engine.worker.main import main

    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that the system reaps the forks
    parent = os.getppid()
    while os.getppid() == parent:  # so that it does not outlive a test run that was killed
        if not select.select([listener], [], [], 1)[0]:
            continue
        connection, _ = listener.accept()
        if os.fork() == 0:
            _, streams, _, _ = socket.recv_fds(connection, 1, 3)
            for number, stream in enumerate(streams):
                os.dup2(stream, number)
                os.close(stream)
            main()  # it ends when the engine closes its input
        connection.close()


def connect(path):
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(path)
        socket.send_fds(connection, [b"."], [0, 1, 2])
        connection.recv(1)  # until the fork ends


if __name__ == "__main__":
    if sys.argv[1] == "connect":
        connect(sys.argv[2])
    else:
        serve(socket.socket(fileno=os.dup(0)))
