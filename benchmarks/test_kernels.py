"""Single kernels on one thread, under pytest-benchmark: ``pytest benchmarks/test_kernels.py``."""

import os
from collections.abc import Iterator

import numpy as np
import pytest

import fastfmod as fm
from benchmarks.suite.inputs import RANK, Inputs, factors
from fastfmod import _blocks, _pair_sums
from fastfmod._convert import assembly
from fastfmod._csr import Csr
from fastfmod._divergences import divergence_of
from fastfmod._fit.holdout import Splitter
from fastfmod._kernels import sparse
from fastfmod._kernels.blocks import weight_inside
from fastfmod._kernels.vector import width_of
from fastfmod._parallel import threads
from fastfmod._partition.level import Level
from fastfmod._partition.moving import Mover, visiting_order
from fastfmod._survey import checked
from fastfmod._table import Table
from fastfmod.linalg._subspace import Side

pytestmark = pytest.mark.benchmark(warmup=True, warmup_iterations=1, calibration_precision=1)
INPUTS = Inputs(float(os.environ.get("FASTFMOD_BENCH_SCALE", 1)))


@pytest.fixture(autouse=True)
def one_thread() -> Iterator[None]:
    with threads(1):
        yield


@pytest.fixture
def csr():
    return Csr.of(INPUTS.graph)


@pytest.fixture(params=[RANK, 64], ids="rank{}".format)
def blocks(request):
    return [_blocks.padded(x, np.float32) for x in factors(INPUTS.graph.shape, request.param)]


def test_multiply(benchmark, csr, blocks):
    block, out = blocks
    benchmark(Side.plain(csr).multiply, block, np.zeros((1, block.shape[1])), out)


def test_edge_values(benchmark, csr, blocks):
    benchmark(_blocks.edge_values, csr, *blocks, 0, csr.shape[0])


def test_kl_update(benchmark, csr, blocks):
    out, terms = _blocks.padded(blocks[0], np.float32), np.ones((3, blocks[0].shape[1]))
    benchmark(_blocks.kl_update, csr, *blocks, out, terms, normalise=True)


def test_frobenius_update(benchmark, csr, blocks):
    start, other = blocks
    gram = _blocks.padded(_blocks.gram(other, np.ones(len(other))), np.float32)

    def fresh():  # it works in place, and must not drift from round to round
        mine = _blocks.padded(start, np.float32)
        return (sparse.frobenius_update, mine, other, gram, _blocks.tiny(mine), width_of(mine)), {}

    benchmark.pedantic(csr.map, setup=fresh, rounds=10, warmup_rounds=1)


def test_gram(benchmark, blocks):
    benchmark(_blocks.gram, blocks[0], np.ones(len(blocks[0]), np.float32))


def test_transform(benchmark, blocks):
    benchmark(_blocks.transform, blocks[0], np.eye(blocks[0].shape[1]))


@pytest.mark.parametrize("f", ["js", "hellinger", "tvd"])
def test_all_pairs(benchmark, f):
    left, right = (_blocks.padded(x, np.float32) for x in INPUTS.small_factors)
    shares = np.full(len(left), 1 / len(left))
    benchmark(_pair_sums.exactly, divergence_of(f), left, right, shares, shares, RANK)


def test_survey(benchmark):
    benchmark(checked, INPUTS.graph)


def test_transpose(benchmark, csr):
    benchmark(csr.transposed)


def test_hold_out(benchmark):
    splitter = Splitter(Table.of(fm.as_graph(INPUTS.graph)), "pairs")
    benchmark(splitter.once, np.random.default_rng(0))


def test_weight_inside(benchmark, csr):
    labels = INPUTS.labels.astype(np.uint32)
    benchmark(csr.map, weight_inside, labels, labels)


@pytest.fixture
def level():
    return Level.of(fm.as_graph(INPUTS.graph), 1.0)


def test_sweep(benchmark, level):
    order = visiting_order(level, np.random.default_rng(0))
    benchmark(lambda: Mover(level, None).sweep(order))


def test_refine(benchmark, level):
    order = visiting_order(level, np.random.default_rng(0))
    benchmark(level.refined, INPUTS.labels.astype(np.uint32), order)


def test_contract(benchmark, level):
    benchmark(level.contracted, INPUTS.labels.astype(np.uint32))


def test_assemble(benchmark):
    rows, columns = np.random.default_rng(0).permutation(INPUTS.graph.nonzero(), axis=1)
    benchmark(assembly.mirrored, rows, columns, None, INPUTS.graph.shape[0])
