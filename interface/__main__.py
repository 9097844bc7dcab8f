"""`python -m lifezoo`."""

from lifezoo.cli import main

main()
