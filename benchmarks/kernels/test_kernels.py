"""Single kernels on one thread, under pytest-benchmark: ``pytest benchmarks/kernels``."""

import os
from collections.abc import Iterator

import numpy as np
import pytest

from benchmarks.suite.inputs import RANK, Inputs, factors
from fastfmod._graphs import tall
from fastfmod._graphs.csr import Csr
from fastfmod._graphs.matrix_checks import validate_matrix
from fastfmod._holdout.observations import Observations
from fastfmod._holdout.split import hold_out
from fastfmod._kernels import sparse
from fastfmod._kernels.partitions import weight_inside
from fastfmod._kernels.vector import width_of
from fastfmod._lowrank.block_model import BlockModel
from fastfmod._lowrank.starts import Start
from fastfmod._measure import pair_sums
from fastfmod._measure.divergences import divergence_of
from fastfmod._multiscale import terms
from fastfmod._partition.moving import Mover, visiting_order
from fastfmod._partition.network import Network
from fastfmod._partition.splitting import split_communities
from fastfmod._read.build import assembly
from fastfmod._read.dispatch import data_of
from fastfmod._runtime.parallel import threads
from fastfmod._runtime.progress import silent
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
    return [tall.padded(x, np.float32) for x in factors(INPUTS.graph.shape, request.param)]


def test_multiply(benchmark, csr, blocks):
    block, out = blocks
    benchmark(Side.plain(csr).multiply, block, np.zeros((1, block.shape[1])), out)


def test_edge_values(benchmark, csr, blocks):
    benchmark(tall.edge_values, csr, *blocks, 0, csr.shape[0])


def test_kl_update(benchmark, csr, blocks):
    def fresh():  # it works in place
        return (csr, tall.padded(blocks[0], np.float32), blocks[1], np.ones(blocks[0].shape[1])), {}

    benchmark.pedantic(tall.kl_update, setup=fresh, rounds=10, warmup_rounds=1)


@pytest.mark.parametrize("rank", [RANK, 64], ids="rank{}".format)
def test_leave_one_out_update(benchmark, rank):
    table = Observations.of(data_of(INPUTS.graph), "pairs").scaled
    labels = np.arange(table.csr.shape[0], dtype=np.uint32) % rank
    benchmark(BlockModel.of(table, Start((labels, labels), rank, symmetric=True)).updated)


def test_frobenius_update(benchmark, csr, blocks):
    start, other = blocks
    gram = tall.padded(tall.gram(other, np.ones(len(other))), np.float32)

    def fresh():  # it works in place, and must not drift from round to round
        mine = tall.padded(start, np.float32)
        return (
            sparse.frobenius_update,
            mine,
            other,
            gram,
            tall.underflow_threshold(mine),
            width_of(mine),
        ), {}

    benchmark.pedantic(csr.map, setup=fresh, rounds=10, warmup_rounds=1)


def test_gram(benchmark, blocks):
    benchmark(tall.gram, blocks[0], np.ones(len(blocks[0]), np.float32))


def test_transform(benchmark, blocks):
    benchmark(tall.transform, blocks[0], np.eye(blocks[0].shape[1]))


@pytest.mark.parametrize("f", ["js", "hellinger", "tvd"])
def test_all_pairs(benchmark, f):
    left, right = (tall.padded(x, np.float32) for x in INPUTS.small_factors)
    shares = np.full(len(left), 1 / len(left))
    pairs = pair_sums.AllPairs(left, right, shares, shares, RANK, np.ones_like(left[0]))
    benchmark(pairs.mean_cost, divergence_of(f), pair_sums.Precision(np.inf))


def test_survey(benchmark):
    benchmark(validate_matrix, INPUTS.graph)


def test_transpose(benchmark, csr):
    benchmark(csr.transposed)


def test_hold_out(benchmark):
    observations = Observations.of(data_of(INPUTS.graph), "pairs")
    benchmark(hold_out, observations, np.random.default_rng(0), silent)


def test_weight_inside(benchmark, csr):
    labels = INPUTS.labels.astype(np.uint32)
    benchmark(csr.map, weight_inside, labels, labels)


@pytest.fixture
def network():
    return Network.of(data_of(INPUTS.graph), 1.0)


def test_sweep(benchmark, network):
    order = visiting_order(network, np.random.default_rng(0))
    benchmark(lambda: Mover(network, None).sweep(order))


def test_refine(benchmark, network):
    order = visiting_order(network, np.random.default_rng(0))
    benchmark(network.refine, INPUTS.labels.astype(np.uint32), order)


def test_contract(benchmark, network):
    benchmark(network.contracted, INPUTS.labels.astype(np.uint32))


def test_split(benchmark, network):
    labels, rng = INPUTS.labels.astype(np.uint32), np.random.default_rng(0)
    benchmark(split_communities, network, labels, np.full(RANK, 16.0), rng)


def test_shares_of_neighbours(benchmark, csr):
    labels = INPUTS.labels.astype(np.uint32)
    benchmark(terms.neighbour_memberships, csr, labels, labels, RANK)


def test_assemble(benchmark):
    rows, columns = np.random.default_rng(0).permutation(INPUTS.graph.nonzero(), axis=1)
    benchmark(assembly.sum_with_transpose, rows, columns, None, INPUTS.graph.shape[0])
