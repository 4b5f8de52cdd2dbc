"""`cpd send`: play files into a daemon."""

import argparse
import time
from dataclasses import replace

import zmq

from ..curve import add_curve_arguments, attach, curve_from_arguments
from ..errors import Failure, UsageError
from ..files import file_options
from ..readable import count
from ..sources import ZmqSourceConfig
from ..sources.wire import encode_frame
from ._inputs import Inputs, add_input_arguments

_SOCKETS = {"push": zmq.PUSH, "pub": zmq.XPUB, "req": zmq.REQ}
_PATIENCE = 30  # seconds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    default = ZmqSourceConfig().endpoint
    parser.add_argument("--to", default=default, metavar="ENDPOINT", help=f"default: {default}")
    parser.add_argument(
        "--socket", choices=_SOCKETS, default="push", help="for a daemon's pull, sub or rep"
    )
    parser.add_argument("--bind", action="store_true", help="bind it, for a daemon that connects")
    parser.add_argument(
        "--fps", type=float, default=25, help="frames a second (default: 25); 0 for no pause"
    )
    add_input_arguments(parser)
    add_curve_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if not args.fps >= 0:
        raise UsageError("--fps must be 0 or more")
    inputs = Inputs(args.inputs, file_options(args, None))
    with zmq.Context() as context, context.socket(_SOCKETS[args.socket]) as socket:
        socket.immediate, socket.sndhwm, socket.linger = True, 2, 0
        socket.sndtimeo = socket.rcvtimeo = _PATIENCE * 1000
        attach(socket, args.to, connect=not args.bind, curve=curve_from_arguments(args))
        try:
            sent = _play(inputs, socket, 1 / args.fps if args.fps else 0)
        except zmq.Again:
            raise Failure(f"no daemon took a frame at {args.to} for {_PATIENCE} s") from None
        socket.linger = -1
    return inputs.finish(f"sent {count(sent, 'frame')}")


def _play(inputs: Inputs, socket: zmq.Socket[bytes], period: float) -> int:
    if socket.type == zmq.XPUB:
        socket.recv()  # the subscription; what is published before it is lost
    sent, due = 0, 0.0
    for frame in inputs:
        time.sleep(max(0, due - time.monotonic()))
        due = time.monotonic() + period
        socket.send_multipart(encode_frame(replace(frame, number=sent)))
        if socket.type == zmq.REQ:
            socket.recv()
        sent += 1
    return sent
