"""Run a benchmark or an accuracy check.

The exit code is 1 for a regression or a failed check, and 2 for any other error.
"""

import argparse
import sys
import traceback
from importlib import import_module

# Each module has ``main(parser)``, and is imported only when it runs, since most need a peer.
COMMANDS = {
    "real": ("peers.real", "speed beside the peers on any folder of graphs"),
    "peers": ("peers.table", "speed beside the peers on the planted graph"),
    "scaling": ("scaling.sections", "time and memory by threads, edges and rank; start-up"),
    "guard": ("guard.compare", "whether the working tree is slower than a base commit"),
    "sweep": ("accuracy.sweep", "how often the answers on plain graphs are right"),
    "score": ("accuracy.score", "the accuracy of f_modularity"),
    "verdicts": ("accuracy.verdicts", "noise and planted graphs, by weights, density and loops"),
    "multiscale": ("accuracy.multiscale", "the accuracy of multiscale, beside Infomap and Leiden"),
    "communities": ("accuracy.communities", "the Q of communities, beside Leiden's"),
    "acting": ("accuracy.acting", "evidence, confidence, size limits and updates"),
    "evaluate": ("accuracy.evaluate", "the accuracy of evaluate, and its standard errors"),
    "overlaps": ("accuracy.overlaps", "overlapping communities, beside LFM and NMF"),
    "links": ("accuracy.links", "missing and false links, beside Adamic–Adar and others"),
    "recommend": ("accuracy.recommend", "the recall of the top 20, beside a walk and ALS"),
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
    try:
        module = import_module(f"benchmarks.{COMMANDS[name][0]}")
        parser = argparse.ArgumentParser(prog=f"{parser.prog} {name}", description=module.__doc__)
        return module.main(parser) or 0
    except argparse.ArgumentError as error:
        parser.error(str(error))
    except Exception:  # Python's own exit code would be 1, which means a regression
        traceback.print_exc()
        return 2


if __name__ == "__main__":
    sys.exit(main())
