"""Tables of edges in a Parquet file, or in a folder of them, read by Arrow."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..._graphs.graph import Graph
from ..frames import ROWS_AT_ONCE, Frame, batched_frame, dataset_frame, from_frame
from .source import Source

_ROW_BYTES = 16
_BUFFER = 1 << 20  # without one, Arrow reads a row group's whole column at once


def read_parquet(source: Source) -> Graph:
    with parquet_frame(source) as frame:
        return from_frame(frame, source.kind, source.weight, source.columns)


@contextmanager
def parquet_frame(source: Source) -> Iterator[Frame]:
    """Its columns are read when they are used, inside the block."""
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise ValueError(
            "reading Parquet needs the extra 'parquet': run 'pip install pyarrow'"
        ) from None
    try:
        if source.on_disk and os.path.isdir(source.name):
            yield _folder_frame(source.name)
            return
        stream = pa.OSFile(source.name) if source.on_disk else pa.BufferReader(source.data)
        with stream:
            yield _file_frame(pq.ParquetFile(stream, buffer_size=_BUFFER, pre_buffer=False), source)
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, KeyError) as error:
        raise ValueError(f"not a sound Parquet file ({error}): write it again") from error


def _file_frame(file: Any, source: Source) -> Frame:
    facts, header = file.metadata, file.schema_arrow.names
    size = sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups))
    claim = f"the file claims {facts.num_rows:,} rows in {size:,} bytes"
    source.allow(max(size, _ROW_BYTES * facts.num_rows), claim)

    def batches(place: int) -> Iterator[Any]:
        name = header[place]  # several columns may have it
        for batch in file.iter_batches(ROWS_AT_ONCE, columns=[name], use_threads=False):
            yield batch.column(batch.schema.get_all_field_indices(name)[header[:place].count(name)])

    return batched_frame(file.schema_arrow, batches, facts.num_rows)


def _folder_frame(path: str) -> Frame:
    import pyarrow.dataset as ds

    dataset = ds.dataset(path, format="parquet", partitioning="hive")
    if not dataset.files:
        raise ValueError("the folder holds no Parquet files: give the path of a graph's file")
    return dataset_frame(dataset)
