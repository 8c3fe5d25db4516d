"""Compare ``mutual_information`` with the truth, the plug-in estimate and Chao-Wang-Jost.

Prints Markdown tables of mean absolute errors in nats, and exits 1 if a target is missed.
"""

import argparse
import logging

import infomeasure
import numpy as np
from sklearn.metrics import mutual_info_score

import fastfmod as fm
from fastfmod import datasets

ALPHAS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6)
COLUMNS = "truth", "fastfmod", "plug-in", "Chao-Wang-Jost"


def draw(probabilities, samples, rng):
    cells = rng.choice(probabilities.size, samples, p=probabilities.ravel() / probabilities.sum())
    return np.divmod(cells, probabilities.shape[1])


def chao_wang_jost(x, y):
    """H(x) + H(y) − H(x, y), with each pair as one integer, which is quicker than as a tuple."""
    hx, hy, hxy = (
        infomeasure.entropy(labels, approach="chao_wang_jost", base="e")
        for labels in (x, y, x * (y.max() + 1) + y)
    )
    return hx + hy - hxy


def errors(probabilities, samples, draws, rng):
    """The truth, and each estimator's mean absolute error."""
    truth, estimators = (
        datasets.true_information(probabilities),
        (fm.mutual_information, mutual_info_score, chao_wang_jost),
    )
    pairs = [draw(probabilities, samples, rng) for _ in range(draws)]
    return [truth, *(np.mean([abs(each(*xy) - truth) for xy in pairs]) for each in estimators)]


def print_row(*cells):
    print("|", " | ".join(c if isinstance(c, str) else f"{c:.4f}" for c in cells), "|", flush=True)


def print_header(*names):
    print()
    print_row(*names)
    print_row(*["---"] * len(names))


def paper_tables(draws, rng):
    """Each size's worst errors over α and the stages: ours, the plug-in's and the peer's."""
    print_header("samples", "α", *COLUMNS, "fastfmod, worst stage")
    worst = {}
    for samples in (40_000, 10_000):
        for alpha in ALPHAS:
            stages = [
                errors(datasets.contract(datasets.block_model(alpha), groups), samples, draws, rng)
                for groups in datasets.PAPER_STAGES
            ]
            highest = np.max(stages, axis=0)[1:]
            print_row(f"{samples:,}", f"{alpha}", *stages[0], highest[0])
            worst[samples] = np.maximum(worst.get(samples, 0), highest)
    return worst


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
    print_header("table", "samples", *COLUMNS)
    found = {}
    for name, (probabilities, samples) in tables.items():
        found[name] = errors(probabilities, samples, draws, rng)
        print_row(name, f"{samples:,}", *found[name])
    return found


def normal_pairs(draws, rng):
    """The worst relative error with bins="auto"."""
    counts, found = (16, 32, 64, "auto"), {}
    print_header("correlation", "truth", *(f"bins={bins}" for bins in counts))
    for correlation in (0.0, 0.5, 0.9):
        pairs = rng.multivariate_normal(
            [0, 0], [[1, correlation], [correlation, 1]], (draws, 20_000)
        )
        values = np.array([[fm.mutual_information(*xy.T, bins) for bins in counts] for xy in pairs])
        truth = abs(np.log(1 - correlation**2)) / 2
        print_row(f"{correlation}", truth, *values.mean(axis=0))
        found[correlation] = np.abs(values[:, -1] - truth).max() / (truth or 1)
    return max(found[0.5], found[0.9])


def share_of_zeros(draws, rng):
    shapes = (2, 2, 50), (2, 2, 10**4), (5, 8, 100), (30, 30, 1000), (300, 300, 10**4)
    results = [
        fm.mutual_information(*draw(np.outer(side[:rows], side[:columns]), samples, rng))
        for rows, columns, samples in shapes
        for side in (np.ones(300), 1 / np.arange(1, 301))
        for _ in range(3 * draws)
    ]
    return np.mean(np.equal(results, 0))


def main(parser: argparse.ArgumentParser):
    parser.add_argument("--draws", type=int, default=10, help="samples of each table")
    draws, rng = parser.parse_args().draws, np.random.default_rng(0)
    logging.disable(logging.WARNING)  # infomeasure logs a line for each well-sampled margin
    worst, others = paper_tables(draws, rng), other_tables(draws, rng)
    truth, error = others["y = x, 1,000 values"][:2]
    x, y = draw(rng.exponential(size=(10, 10)), 100_000, rng)
    gap = abs(fm.mutual_information(x, y) / mutual_info_score(x, y) - 1)
    checks = [
        ("worst mean error, 40,000 samples", worst[40_000][0], 0.01),
        ("the same at 10,000, over Chao-Wang-Jost's", worst[10_000][0] / worst[10_000][2], 1 / 3),
        ("relative error on y = x", error / truth, 0.02),
        ("relative gap to scikit-learn, well sampled", gap, 0.01),
        ("share of independent samples not scored 0", 1 - share_of_zeros(draws, rng), 0.03),
    ]
    binned = normal_pairs(draws, np.random.default_rng(0))
    checks.append(("worst relative error, normal pairs with automatic bins", binned, 0.1))
    print_header("check", "measured", "at most")
    for check in checks:
        print_row(*check)
    return int(any(measured > limit for _, measured, limit in checks))
