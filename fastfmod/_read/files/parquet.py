"""Tables of edges in Parquet files, read by Arrow."""

from ..._graphs.graph import Graph
from ..._kernels.jit import Array
from ..objects import arrow_values, from_columns
from .source import Source

_ROW_BYTES = 16


def read_parquet(source: Source) -> Graph:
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

        def values(place: int) -> Array:
            return arrow_values(file.read([header[place]], use_threads=False).column(0))

        return from_columns(header, values, source.kind, source.weight, source.columns)
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"not a sound Parquet file ({error}): write it again") from error
