"""Draw a graph beside its degree-preserving shuffle, with Newman's Q and f-modularity for both."""

import argparse
import os

import fastfmod as fm
from fastfmod._runtime.output import check_writable, printable
from fastfmod.plot._figures import Axes, Figure, image_format, new_figure, save


def draw(graph: fm.Graph, name: str) -> Figure:
    figure = new_figure(8.4, 4.6)
    left, right = figure.subplots(1, 2)
    _panel(left, graph, printable(name))
    _panel(right, fm.datasets.shuffle(graph), "The same degrees, wired at random")
    return figure


def _panel(ax: Axes, graph: fm.Graph, name: str) -> None:
    found, score = fm.communities(graph), fm.f_modularity(graph)
    fm.plot.matrix(graph, found, ax=ax)
    rank = f"rank {score.rank}{' or more' if score.rank_capped else ''}"
    lines = [
        name,
        f"Newman's Q = {found.modularity:.2f} ({found.n_communities:,} communities)",
        f"f-modularity = {score.value:.3g} ({rank if score.rank > 1 else 'no structure'})",
    ]
    ax.set_title("\n".join(lines), fontsize=11, parse_math=False)
    for colour_bar in list(ax.child_axes):
        colour_bar.remove()
    print("; ".join(lines))


def main(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="the graph")
    parser.add_argument("out", help="the picture, such as shuffle.png")
    parser.add_argument("--title", help="what to call the graph; default: the file's name")
    arguments = parser.parse_args()
    try:
        image_format(arguments.out)
        check_writable(arguments.out, [arguments.file])
        graph = fm.read_graph(arguments.file)
        save(draw(graph, arguments.title or os.path.basename(arguments.file)), arguments.out)
    except (ValueError, OSError) as error:
        parser.error(printable(str(error)))
