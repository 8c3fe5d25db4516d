"""Tables of edges in Parquet files, read by Arrow."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..._graphs.graph import Graph
from ..frames import Frame, arrow_frame, from_frame
from .source import Source

_ROW_BYTES = 16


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
        raise ValueError("reading Parquet needs pyarrow: run 'pip install pyarrow'") from None
    try:
        file = pq.ParquetFile(pa.BufferReader(source.data))
        facts, header = file.metadata, file.schema_arrow.names
        size = sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups))
        claim = f"the file claims {facts.num_rows:,} rows in {size:,} bytes"
        source.allow(max(size, _ROW_BYTES * facts.num_rows), claim)

        def column(place: int) -> Any:
            return file.read([header[place]], use_threads=False).column(0)

        yield arrow_frame(file.schema_arrow, column, facts.num_rows)
    except (pa.ArrowException, OSError, KeyError) as error:
        raise ValueError(f"not a sound Parquet file ({error}): write it again") from error
