"""Compare ``mutual_information`` with the truth, the plug-in estimate and Chao-Wang-Jost.

Prints Markdown tables of mean absolute errors in nats, and exits with 1 on a regression.
"""

import argparse
import logging

import numpy as np
from sklearn.metrics import mutual_info_score

import fastfmod as fm
from fastfmod import datasets

from .. import published
from . import checks
from .checks import at_most, rate_at_least

ALPHAS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6)
COLUMNS = "truth", "fastfmod", "plug-in", "Chao-Wang-Jost"
PAPER_HEADER = "samples", "α", *COLUMNS, "fastfmod, worst stage"
OTHER_HEADER = "table", "samples", *COLUMNS
BINS = 16, 32, 64, "auto"
BINS_HEADER = "correlation", "truth", "`bins=16`", "`bins=32`", "`bins=64`", '`bins="auto"`'
_DRAWS = 10


def draw(probabilities, samples, rng):
    cells = rng.choice(probabilities.size, samples, p=probabilities.ravel() / probabilities.sum())
    return np.divmod(cells, probabilities.shape[1])


def chao_wang_jost(x, y):
    """Return H(x) + H(y) − H(x, y). Each pair is one integer, which is quicker than a tuple."""
    import infomeasure

    hx, hy, hxy = (
        infomeasure.entropy(labels, approach="chao_wang_jost", base="e")
        for labels in (x, y, x * (y.max() + 1) + y)
    )
    return hx + hy - hxy


def errors(probabilities, samples, draws, rng):
    """Return the truth, and each estimator's mean absolute error."""
    truth, estimators = (
        datasets.true_information(probabilities),
        (fm.mutual_information, mutual_info_score, chao_wang_jost),
    )
    pairs = [draw(probabilities, samples, rng) for _ in range(draws)]
    return [truth, *(np.mean([abs(f(*xy) - truth) for xy in pairs]) for f in estimators)]


def print_row(*cells):
    print("|", " | ".join(c if isinstance(c, str) else f"{c:.4f}" for c in cells), "|", flush=True)


def print_header(*names):
    print()
    print_row(*names)
    print_row(*["---"] * len(names))


def judge_error(header, row, column, error):
    """Allow three standard errors: a mean of ten absolute errors has one of about a quarter."""
    figure = published.figure(header, row, column)
    judgement = at_most(error, figure, tolerance=0.75 * (figure or 0) + 0.001)
    return f"{', '.join(row)}: {column}", f"{error:.4f}", *judgement


def paper_tables(draws, rng):
    print_header(*PAPER_HEADER)
    for samples in (40_000, 10_000):
        for alpha in ALPHAS:
            stages = [
                errors(datasets.contract(datasets.block_model(alpha), groups), samples, draws, rng)
                for groups in datasets.PAPER_STAGES
            ]
            row, worst = (f"{samples:,}", f"{alpha}"), max(stage[1] for stage in stages)
            print_row(*row, *stages[0], worst)
            yield judge_error(PAPER_HEADER, row, "fastfmod", stages[0][1])
            yield judge_error(PAPER_HEADER, row, "fastfmod, worst stage", worst)


def other_tables(draws, rng):
    zipf, steps = 1 / np.arange(1, 501), np.arange(300)
    band = np.exp(-(((steps[:, None] - steps) / 10) ** 2) / 2)
    tables = {
        "y = x, 1,000 values": (np.eye(1000), 100_000),
        "y = x half the time, 1,000 values": (np.eye(1000) + 1 / 1000, 100_000),
        "y = x half the time, 500 Zipf values": (
            np.diag(zipf) + np.outer(zipf, zipf) / zipf.sum(),
            20_000,
        ),
        "y = x + Gaussian noise, 300 values": (band, 10_000),
        "exponential cells, 10 × 10": (rng.exponential(size=(10, 10)), 100_000),
        "exponential cells, 20 × 20": (rng.exponential(size=(20, 20)), 500),
        "exponential cells, 200 × 200": (rng.exponential(size=(200, 200)), 40_000),
        "Gamma(0.1) cells, 200 × 200": (rng.gamma(0.1, size=(200, 200)), 10_000),
        "independent, 500 Zipf values": (np.outer(zipf, zipf), 20_000),
    }
    print_header(*OTHER_HEADER)
    for name, (probabilities, samples) in tables.items():
        row, values = (name, f"{samples:,}"), errors(probabilities, samples, draws, rng)
        print_row(*row, *values)
        yield judge_error(OTHER_HEADER, row, "fastfmod", values[1])


def normal_pairs(draws, rng):
    print_header(*BINS_HEADER)
    for correlation in (0.0, 0.5, 0.9):
        pairs = rng.multivariate_normal(
            [0, 0], [[1, correlation], [correlation, 1]], (draws, 20_000)
        )
        values = [[fm.mutual_information(*xy.T, bins) for bins in BINS] for xy in pairs]
        truth, means = abs(np.log(1 - correlation**2)) / 2, np.mean(values, axis=0)
        print_row(f"{correlation}", truth, *means)
        figure = published.figure(BINS_HEADER, f"{correlation}", BINS_HEADER[-1])
        error, published_error = abs(means[-1] - truth), None
        if figure is not None:
            published_error = round(abs(figure - truth), 4)
        what = f"correlation {correlation}: error with automatic bins"
        yield what, f"{error:.4f}", *at_most(error, published_error, tolerance=0.007)


def well_sampled(rng):
    x, y = draw(rng.exponential(size=(10, 10)), 100_000, rng)
    gap = abs(fm.mutual_information(x, y) / mutual_info_score(x, y) - 1)
    what = "relative gap to scikit-learn, well sampled"
    yield what, f"{gap:.4f}", *at_most(gap, 0.002, tolerance=0.003)


def independent_samples(draws, rng):
    shapes = (2, 2, 50), (2, 2, 10**4), (5, 8, 100), (30, 30, 1000), (300, 300, 10**4)
    results = [
        fm.mutual_information(*draw(np.outer(side[:rows], side[:columns]), samples, rng))
        for rows, columns, samples in shapes
        for side in (np.ones(300), 1 / np.arange(1, 301))
        for _ in range(3 * draws)
    ]
    zeros, total = results.count(0), len(results)
    judgement = rate_at_least(zeros, total, (299, 300))
    yield "independent samples scored 0", f"{zeros} of {total}", *judgement


def main(parser: argparse.ArgumentParser) -> int:
    parser.add_argument("--draws", type=int, default=_DRAWS, help="samples of each table")
    draws, rng = parser.parse_args().draws, np.random.default_rng(0)
    logging.disable(logging.WARNING)  # infomeasure logs a line for each well-sampled margin
    rows = [
        *paper_tables(draws, rng),
        *other_tables(draws, rng),
        *well_sampled(rng),
        *independent_samples(draws, rng),
        *normal_pairs(draws, np.random.default_rng(0)),
    ]
    print()
    return checks.report(rows, draws, _DRAWS)
