"""A local worker process: it answers pickled calls on its standard input until that closes."""

import os
import pickle
import signal
import sys


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the process that started this one
    calls, replies = sys.stdin.buffer, os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a model may print
    while True:
        try:
            function, arguments = pickle.load(calls)
        except (EOFError, pickle.UnpicklingError):
            return
        reply: tuple[object, Exception | None]
        try:
            reply = function(*arguments), None
        except Exception as error:
            reply = None, error
        try:
            pickle.dump(reply, replies)
            replies.flush()
        except OSError:
            os._exit(0)  # nobody listens any more, and closing would only fail again


if __name__ == "__main__":
    serve()
