"""The command as a process of its own."""

import gc

from wfexact.cli import main


def run() -> None:
    status = main()
    # Python would search every loaded module for cycles as it exits: a sixth of a quick command's time.
    gc.freeze()
    raise SystemExit(status)


if __name__ == "__main__":
    run()
