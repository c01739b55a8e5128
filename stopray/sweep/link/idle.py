"""Stands in for an agent of a private Ray, whose node ends if one does: it lives as long."""

import os
import time

if __name__ == "__main__":
    node = os.getppid()
    while os.getppid() == node:
        time.sleep(1)
