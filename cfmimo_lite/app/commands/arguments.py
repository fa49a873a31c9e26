"""The arguments of each command."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from ... import __version__
from ...solvers.scheme import METHODS, SCHEME_NAMES
from ..readers.options import ReadOptions
from .ranges import expand_ranges, is_range
from .status import BAD_USAGE


class _Parser(argparse.ArgumentParser):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # By itself, argparse takes -9.4e1 and -1,2 for flags.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)", re.IGNORECASE)
        for kind in (int, float):
            self.register("type", kind, partial(_one_number, kind))

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_USAGE, f"{self.prog}: {message}\nSee {self.prog} --help\n")


def _one_number(kind: type, text: str) -> Any:
    if is_range(text):
        raise argparse.ArgumentTypeError(f"expected one number, not the range {text}")
    return kind(text)


def _numbers(text: str) -> list[float]:
    words = re.split(r"[,;\s]+", re.sub(r"\s*:\s*", ":", text.strip("[], ")))
    try:
        items = [word if is_range(word) else float(word) for word in words]
    except ValueError:
        problem = f"expected numbers such as 0,1,0 or 1:5, not {text!r}"
        raise argparse.ArgumentTypeError(problem) from None
    try:
        return [float(number) for number in expand_ranges(items)]
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _scheme_words(text: str) -> list[str]:
    """Split at each comma that comes before a name, unless it is in a quoted value."""
    return re.findall(r"""(?:^|,\s*)((?:="[^"]*"|='[^']*'|(?!,\s*[A-Za-z]).)*)""", text, re.DOTALL)


def _add_read_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file")
    for option in fields(ReadOptions):
        kind, meaning = option.metadata["kind"], option.metadata["meaning"]
        how: dict[str, Any]
        if kind is bool:
            how = {"action": "store_true"}
        elif kind == "yes/no" or isinstance(kind, tuple):
            how = {"type": str.lower, "choices": ("yes", "no") if kind == "yes/no" else kind}
        elif kind in ("words", "numbers"):
            how = {"metavar": "LIST"}
        else:
            metavar = {int: "N", float: "X", str: "NAME", list: "LIST"}[kind]
            how = {"type": _numbers if kind is list else kind, "metavar": metavar}
            meaning += f" (default: {option.default:g})" if option.default else ""
        group.add_argument(f"--{option.name.replace('_', '-')}", help=meaning, **how)


def _accept_read_flags(parser: argparse.ArgumentParser) -> None:
    """The reader's errors name its flags, so those work wherever chapter 8 is run."""
    for option in fields(ReadOptions):
        word = f"read_options.{option.name}="
        how: dict[str, Any] = {"action": "append", "type": word.__add__}
        if option.metadata["kind"] is bool:
            how = {"action": "append_const", "const": f"{word}true"}
        flag = f"--{option.name.replace('_', '-')}"
        parser.add_argument(flag, dest="read_words", help=argparse.SUPPRESS, **how)


def _add_solve(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="gains, with APs in rows and users in columns")
    add("--json", action="store_true", help="print one JSON object")
    add("--out", type=Path, metavar="FILE", help="also write a .csv, .npz or .mat file")
    add = parser.add_argument_group("solving").add_argument
    add("--scheme", metavar="S", help=f"{', '.join(SCHEME_NAMES)} (default: pf)")
    add("--powers", type=Path, metavar="FILE", help="score your own, a row for each drop")
    add("--powers-variable", metavar="NAME", help="the array or sheet that holds them")
    add(
        "--method",
        choices=METHODS,
        help="a local optimum (default), Algorithm 3, or the global one",
    )
    add("--filters", choices=("optimal", "equal"), help="the CPU's weights (default: optimal)")
    add("--alpha", type=float, metavar="X", help="for alpha-fair: 0 is the sum rate, 1 is PF")
    add("--weights", type=_numbers, metavar="LIST", help="the users' priorities")
    add("--exponent", type=float, metavar="X", help="for fractional power control")
    add("--restarts", type=int, metavar="N", help="further runs from random powers")
    add("--seed", type=int, metavar="N", help="for those random powers")
    add("--tolerance", type=float, metavar="X", help="when to stop")
    add("--max-iterations", type=int, metavar="N", help="when to give up")
    add("--max-boxes", type=int, metavar="N", help="the same, for the global method")
    _add_read_options(parser)


def _add_parameters(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument("set", nargs="*", default=[], metavar="name=value", help=meaning)
    parser.add_argument("--params", type=Path, metavar="FILE", help="the same, as YAML or JSON")
    parser.add_argument("--out", type=Path, metavar="DIR", required=True, help="where to write")


def _add_sweep(parser: argparse.ArgumentParser) -> None:
    _add_parameters(parser, "fields of Scenario that stay fixed")
    add = parser.add_argument
    add("--vary", action="append", default=[], metavar="NAME=LIST", help="such as num_aps=20,40 "
        "or num_aps=20:20:200; repeat it for a grid")  # fmt: skip
    add("--schemes", type=_scheme_words, default="pf,sum-rate,max-min",
        metavar="LIST", help="such as pf,alpha-fair:alpha=2 or pf,own:powers=FILE:label=mine "
        "(default: %(default)s)")  # fmt: skip
    add("--baseline", metavar="SCHEME", help="add paired differences from this scheme")
    add("--method", choices=METHODS, default="joint", help="as for cfmimo solve")
    add(
        "--drops",
        type=int,
        default=200,
        metavar="N",
        help="networks per point (default: %(default)s)",
    )
    add("--seed", type=int, default=0, metavar="N", help="fixes the drops (default: %(default)s)")
    meaning = "processes (default: one on each core, as far as the memory allows)"
    add("--jobs", type=int, default=-1, metavar="N", help=meaning)


def _add_draw(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("set", nargs="*", default=[], metavar="name=value", help="fields of Scenario")
    add("--params", type=Path, metavar="FILE", help="the same, as YAML or JSON")
    add("--out", type=Path, metavar="FILE", required=True, help="a .mat, .npz or .csv file")
    add("--drops", type=int, default=1, metavar="N", help="networks to draw (default: 1)")
    add("--seed", type=int, default=0, metavar="N", help="fixes the drops (default: 0)")
    add = parser.add_argument_group("your own layout").add_argument
    for end, each in (("ap", "AP"), ("user", "user")):
        add(f"--{end}-positions", type=Path, metavar="FILE", help=f"each {each}'s x and y")
        add(f"--{end}-variable", metavar="NAME", help="the array or sheet that holds them")
    meaning = "names, or numbers from 1; longitude first; repeat it if the users' differ"
    add("--position-columns", action="append", metavar="X,Y", help=meaning)
    units = ("m", "mm", "cm", "km", "deg")
    add("--position-units", type=str.lower, choices=units, help="of both files (default: m)")
    meaning = "move APs and users together into a square that fits them, without wrap-around"
    add("--fit-area", action="store_true", help=meaning)
    for name in ("delimiter", "decimal", "encoding"):
        add(f"--{name}", metavar="NAME", help="as for cfmimo solve")


def command_parsers() -> dict[str, argparse.ArgumentParser]:
    """A parser for each command. Its `handler` names the module and function that do the work."""
    parsers: dict[str, argparse.ArgumentParser] = {}

    def command(name: str, handler: str, description: str) -> argparse.ArgumentParser:
        layout = partial(argparse.HelpFormatter, width=80)
        parsers[name] = _Parser(f"cfmimo {name}", description=description, formatter_class=layout)
        parsers[name].set_defaults(handler=handler)
        return parsers[name]

    chapter: dict[str, Any] = {"metavar": "CHAPTER", "help": "a number or a name: 6, or results"}
    parser = command("list", "reading.list_chapters", "Show the chapters and their parameters.")
    parser.add_argument("chapter", nargs="?", **chapter)
    parser = command("run", "reading.run_chapter", "Execute a chapter with your own parameters.")
    parser.add_argument("chapter", **chapter)
    _add_parameters(parser, "parameters, as cfmimo list shows them")
    _accept_read_flags(parser)
    parser = command("book", "reading.build", "Build the whole book for your own scenario.")
    _add_parameters(parser, "parameters, for every chapter that has them")
    _accept_read_flags(parser)
    parser.add_argument("--pdf", action="store_true", help="build a PDF through LaTeX, not HTML")
    parser.add_argument("--no-execute", action="store_true", help="typeset the stored outputs")
    parser = command("reproduce", "experiments.reproduce", "Write the paper's Figures 2 to 6.")
    _add_parameters(parser, "the parameters of chapter 6")
    _add_sweep(command("sweep", "experiments.run_sweep", "Solve many random networks, resumably."))
    _add_solve(command("solve", "solving.solve_file", "Solve a network from a file of gains."))
    _add_draw(command("draw", "drawing.draw_file", "Write random networks, or your own layout's."))
    return parsers


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    parsers = command_parsers()
    top = _Parser(
        "cfmimo",
        description="\n".join(f"  {name:<10} {each.description}" for name, each in parsers.items()),
        epilog="cfmimo COMMAND --help gives a command's options.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    top.add_argument("--version", action="version", version=f"cfmimo-lite {__version__}")
    top.add_argument("command", choices=parsers, metavar="COMMAND")
    # Intermixed, so that name=value may come before or after the flags.
    parser = parsers[top.parse_args(words[:1] or ["--help"]).command]
    arguments = parser.parse_intermixed_args(words[1:])
    if read_words := getattr(arguments, "read_words", None):
        arguments.set = [*arguments.set, *read_words]
    return arguments
