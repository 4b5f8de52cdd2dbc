"""`cpd status`: exits 1 unless the daemon answers, sees, and can deliver and save."""

import argparse

from ..messages import encode
from ..service.control import Request
from ._control import add_daemon_arguments, ask_daemon, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_daemon_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the whole status message")


def run(args: argparse.Namespace) -> int:
    status = ask_daemon(args, Request("status"))
    if args.json:
        print(encode(status).decode())
    else:
        show(status)
    return 1 if status.state in ("no_signal", "view_lost") or status.problems else 0
