"""`powerhouse simulate`: the simulated devices, served to any client."""

import argparse
import asyncio
import os
import signal
import sys
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from dataclasses import replace
from typing import Any

from .choices import ChoiceError, choose, describe, list_variants
from .encoding import with_crc
from .plant import Plant
from .roster import MODELS, ROSTER, Entry, build
from .scenarios import Operator, Scenario
from .wire import FRAMINGS, Faults, OtherMaster, Wire

BAUD_RATES = (1200, 2400, 4800, 9600)
SCENARIOS = ", ".join(Scenario)
OTHER_MASTER_READS = with_crc(bytes.fromhex("01 03 00 17 00 03"))
"""The transfer switch's standby voltages."""
FAULTS: dict[str, dict[str, Any]] = {
    "echo": {"echo": True},
    "split-echo": {"echo_split": 3},
    "idle-bytes": {"idle_bytes": b"\xff"},
    "usb-pieces": {"pieces": (2, 3), "piece_gap": 0.016},
    "usb-latency": {"latency_timer": 0.016},
    "wifi-pieces": {"pieces": (2, 3), "piece_gap": 0.2},
    "gateway-packets": {"gateway_id": Faults.noisy().gateway_id, "heartbeat": b"PING"},
    "late": {"late_rate": 0.05},
    "foreign": {"foreign_rate": 0.3},
    "loss": {"loss_rate": 0.17},
    "flips": {"flip_rate": 0.17, "bit_0_rate": 0.17},
    "garbage": {"garbage": 500},
    "modbus-tcp": {"modbus_tcp": True},
    "queueing-gateway": {"gateway_queues": True},
    "waiting-gateway": {"gateway_queues": True, "gateway_wait": 1.0},
    "lost-acknowledgements": {"lose_acknowledgements": True},
    "refused-writes": {"refuse_writes": True},
    "noisy": vars(Faults.noisy()),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the options."""
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--port", type=_port, default=0, help="port on 127.0.0.1 (default: any)")
    where.add_argument("--pty", metavar="LINK", help="serve a pseudo-terminal behind this link")
    parser.add_argument("--rfc2217", action="store_true", help="speak RFC 2217 on the port")
    parser.add_argument("--baudrate", type=int, choices=BAUD_RATES, default=9600)
    parser.add_argument("--framing", type=str.upper, choices=list(FRAMINGS), default="8N1")
    parser.add_argument(
        "--dzzb5", choices=list(MODELS["dzzb5"]), default="vendor", help="the DZZB-5's protocol"
    )
    parser.add_argument(
        "--ptq2000c",
        choices=list(MODELS["ptq2000c"]),
        default="rtu",
        help="the PTQ2000C's protocol; direct gets a second line, on the next port or LINK-ptq",
    )
    parser.add_argument(
        "--variant",
        action="append",
        default=[],
        metavar="DEVICE:NAME",
        help="may be repeated; DEVICE is a model, or one device's key as in the start-up listing",
    )
    parser.add_argument("--list-variants", action="store_true", help="list the variants and exit")
    parser.add_argument(
        "--device-framing",
        action="append",
        default=[],
        metavar="DEVICE:FRAMING",
        help="give a device a framing other than the line's; may be repeated",
    )
    parser.add_argument(
        "--lenient-receiver",
        action="append",
        default=[],
        metavar="DEVICE",
        help="this device ignores parity and framing errors; may be repeated",
    )
    parser.add_argument(
        "--fault",
        action="append",
        default=[],
        choices=list(FAULTS),
        metavar="FAULT",
        help=f"may be repeated: {', '.join(FAULTS)}",
    )
    parser.add_argument(
        "--other-master",
        choices=["client", "wire"],
        help="another client of the gateway, or a master on the wire, reads the standby voltages",
    )
    parser.add_argument(
        "--scenario",
        choices=[scenario.value for scenario in Scenario],
        metavar="NAME",
        help=f"begin with one of: {SCENARIOS}",
    )
    parser.add_argument("--seed", type=int, default=0, help="seeds the jitter and the faults")


def main(args: argparse.Namespace) -> int:
    """Serve until Ctrl-C or SIGTERM, and return the exit status."""
    if args.list_variants:
        sys.stdout.write(list_variants())
        return 0
    if args.pty and (args.rfc2217 or "modbus-tcp" in args.fault):
        return _fail("--rfc2217 and --fault modbus-tcp need a TCP port, not --pty", 2)
    if args.rfc2217 and "modbus-tcp" in args.fault:
        return _fail("a gateway speaks either RFC 2217 or Modbus TCP, not both", 2)
    if args.ptq2000c == "direct" and args.port == 65535:
        return _fail("a direct PTQ2000C needs the next port too; choose a lower --port", 2)
    try:
        asyncio.run(_serve(args, _lines(args)))
    except ChoiceError as error:
        return _fail(str(error), 2)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        return _fail(f"cannot serve on {args.pty or f'port {args.port}'}: {cause}", 1)
    return 0


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


def _fail(message: str, status: int) -> int:
    print(f"powerhouse simulate: {message}", file=sys.stderr)
    return status


def _lines(args: argparse.Namespace) -> list[list[Entry]]:
    protocols = {"dzzb5": args.dzzb5, "ptq2000c": args.ptq2000c}
    roster = [replace(entry, protocol=protocols.get(entry.model)) for entry in ROSTER]
    roster = choose(roster, args.variant, args.device_framing, args.lenient_receiver)
    shared = [entry for entry in roster if entry.protocol != "direct"]
    return [shared, *([entry] for entry in roster if entry not in shared)]


def _faults(names: list[str]) -> Faults:
    options: dict[str, Any] = {}
    for name in sorted(names, key=lambda name: name != "noisy"):
        options |= FAULTS[name]
    return replace(Faults(**options), hooks=[])


async def _open(wire: Wire, args: argparse.Namespace, index: int) -> str:
    if args.pty:
        return await wire.serve_pty(f"{args.pty}-ptq" if index else args.pty)
    port = args.port and args.port + index
    if args.rfc2217:
        return f"rfc2217://127.0.0.1:{await wire.serve_rfc2217(port)}"
    return f"socket://127.0.0.1:{await wire.serve_tcp(port)}"


async def _serve(args: argparse.Namespace, lines: list[list[Entry]]) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    plant = Plant(args.seed)
    wires: list[Wire] = []
    async with AsyncExitStack() as stack:
        for index, roster in enumerate(lines):
            wire = Wire(
                plant,
                build(plant, roster).values(),
                baudrate=args.baudrate,
                framing="8N1" if index else args.framing,
                faults=_faults(args.fault),
            )
            wires.append(await stack.enter_async_context(wire))
            place = await _open(wire, args, index)
            if args.other_master and not index:
                other = OtherMaster(wire, [OTHER_MASTER_READS], on_wire=args.other_master == "wire")
                stack.enter_context(other)
            print(f"Simulated line at {place}, {wire.baudrate} {wire.framing}")
            for entry in roster:
                print(f"  {describe(entry)}")
        operator = Operator(plant, wires)
        stack.callback(operator.stop)
        print(f"Ready: type a scenario ({SCENARIOS}), or press Ctrl-C to stop", flush=True)
        _run_typed(operator, args.scenario or "")
        _read_lines(lambda line: _run_typed(operator, line))
        await stop.wait()


def _run_typed(operator: Operator, line: str) -> None:
    name = "_".join(line.lower().replace("-", " ").split())
    if name in Scenario:
        operator.run(name)
        print(f"Running {name}", flush=True)
    elif name:
        print(f"No scenario {line.strip()!r}; there are {SCENARIOS}", file=sys.stderr)


def _read_lines(take: Callable[[str], None]) -> None:
    """Pass on each line of standard input. Its end does not stop the simulator."""
    loop = asyncio.get_running_loop()
    pending = b""

    def read() -> bool:
        nonlocal pending
        data = b""
        with suppress(OSError):
            data = os.read(0, 4096)
        *lines, pending = (pending[-4096:] + (data or b"\n")).split(b"\n")
        for line in lines:
            take(line.decode(errors="replace"))
        if not data:
            loop.remove_reader(0)
        return bool(data)

    try:
        loop.add_reader(0, read)
    except OSError:
        # A plain file cannot be watched, and never keeps a reader waiting.
        while read():
            pass
