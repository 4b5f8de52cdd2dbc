"""`cpd relearn`: forget what was learned, in memory and on disk."""

import argparse

from ..service.control import Request
from ._control import add_daemon_arguments, ask_daemon, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_daemon_arguments(parser)
    parser.add_argument("--scene", help="forget this scene only")


def run(args: argparse.Namespace) -> int:
    show(ask_daemon(args, Request("relearn", args.scene)))
    return 0
