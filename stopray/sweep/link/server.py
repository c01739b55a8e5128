"""The link's loop: connect, then answer the driver's calls until it hangs up."""

import os
import sys
from contextlib import suppress
from multiprocessing.connection import Connection

from stopray.errors import StoprayError
from stopray.sweep.link.start import embedded, joined


def serve() -> None:
    driver = Connection(int(sys.argv[2]))
    with suppress(EOFError, ConnectionResetError, BrokenPipeError):
        address, *private = driver.recv()
        try:
            with joined(address) if address else embedded(*private) as tasks:
                driver.send(tasks.head())
                while True:
                    name, arguments = driver.recv()
                    driver.send(getattr(tasks, name)(*arguments))
        except StoprayError as error:
            driver.send(error)
    os._exit(0)  # a private Ray is already gone, and its client would wait for it
