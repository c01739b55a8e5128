"""`python -m stopray`."""

from stopray.cli.app import main

main()
