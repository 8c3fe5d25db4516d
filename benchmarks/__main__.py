"""Every benchmark and long check, behind one command."""

import argparse
import sys
from importlib import import_module

# Each module has ``main(parser)``, and is imported only to run, since most need a peer.
COMMANDS = {
    "real": ("peers.real", "speed beside the peers on any folder of graphs"),
    "peers": ("peers.table", "speed beside the peers on the planted graph"),
    "scaling": ("scaling.sections", "time and memory by threads, edges and rank; start-up"),
    "guard": ("guard.compare", "whether the working tree is slower than a base commit"),
    "score": ("accuracy.score", "the accuracy of f_modularity"),
    "verdicts": ("accuracy.verdicts", "noise and planted graphs, by weights, density and loops"),
    "multiscale": ("accuracy.multiscale", "the accuracy of multiscale, beside Infomap and Leiden"),
    "communities": ("accuracy.communities", "the Q of communities, beside Leiden's"),
    "acting": ("accuracy.acting", "evidence, confidence, size limits and updates"),
    "change": ("accuracy.change", "false alarms, power and time of compare and track"),
    "information": ("accuracy.information", "the accuracy of mutual_information"),
    "shuffle": ("accuracy.shuffle", "draw a graph beside its shuffle"),
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (_, meaning) in COMMANDS.items():
        commands.add_parser(name, help=meaning)
    name = parser.parse_args(sys.argv[1:2]).command
    del sys.argv[1]
    module = import_module(f"benchmarks.{COMMANDS[name][0]}")
    own = argparse.ArgumentParser(prog=f"{parser.prog} {name}", description=module.__doc__)
    return module.main(own) or 0


if __name__ == "__main__":
    sys.exit(main())
