"""`cpd resume`: watch again, against what was learned before the pause."""

import argparse

from ..service.control import Request
from ._control import add_daemon_arguments, ask_daemon, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_daemon_arguments(parser)


def run(args: argparse.Namespace) -> int:
    show(ask_daemon(args, Request("resume")))
    return 0
