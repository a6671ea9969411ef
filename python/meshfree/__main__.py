"""The `meshfree` command."""

import signal
import sys

from ._native import command


def main() -> None:
    """Runs the command on the process's arguments."""
    # Python's own handler would wait for the command to return. A background job stays immune.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(command(["meshfree", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
