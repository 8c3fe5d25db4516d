"""Tables of edges in a Parquet file, or in a folder of them, read by Arrow."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..._graphs.graph import Graph
from ..._runtime.warnings import warn
from ..build.edges import Listing
from ..frames import ROWS_AT_ONCE, Frame, batched_frame, dataset_frame, from_frame
from .source import Source

_ROW_BYTES = 16
_BUFFER = 1 << 20  # without one, Arrow reads a row group's whole column at once


def read_parquet(source: Source) -> Graph | Listing:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise ValueError(
            "reading Parquet needs the extra 'parquet': run 'pip install pyarrow'"
        ) from None
    options = source.kind, source.weight, source.columns, None, source.time, source.positive
    try:
        if source.on_disk and os.path.isdir(source.name):
            return from_frame(_folder_frame(Path(source.name).absolute().as_posix()), *options)
        with pa.OSFile(source.name) if source.on_disk else pa.BufferReader(source.data) as stream:
            file = pq.ParquetFile(stream, buffer_size=_BUFFER, pre_buffer=False)
            return from_frame(_file_frame(file, source), *options)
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
    """Return the parts under one schema, with keys such as day=5 in their paths as columns."""
    import pyarrow as pa
    from pyarrow import dataset as ds
    from pyarrow import fs

    if logs := [name for name in ("_delta_log", ".hoodie") if Path(path, name).is_dir()]:
        raise ValueError(
            f"this Delta or Hudi table keeps removed files, which only its {logs[0]} tells apart: "
            "export it to Parquet, or pass DeltaTable(path).to_pyarrow_dataset()"
        )
    keys = ds.FileSystemFactoryOptions(path, ds.HivePartitioning.discover())
    files = fs.LocalFileSystem(), fs.FileSelector(path, recursive=True), ds.ParquetFileFormat()
    parts = list(ds.dataset(path, pa.schema([]), "parquet").get_fragments())
    if not parts:
        raise ValueError("the folder holds no Parquet files: give the path of a graph's file")
    hidden = set(Path(path).rglob("*.parquet")) - {Path(part.path) for part in parts}
    for file in sorted(filter(Path.is_file, hidden))[:1]:
        warn(f"{file} was passed over, as any path with a leading _ or dot is: rename it if needed")
    parts = [part for part in parts if part.count_rows()] or parts
    schema = parts[0].physical_schema
    for part in parts:
        try:
            schema = pa.unify_schemas([schema, part.physical_schema], promote_options="permissive")
        except pa.ArrowException as error:
            raise ValueError(f"{part.path} is unlike the others ({error}): convert it") from None
    names = ds.FileSystemDatasetFactory(*files, keys).inspect_schemas()[-1].names
    untyped = [name for name in names if name not in schema.names]  # as text, 010 stays 010
    by_keys = ds.partitioning(pa.schema([(name, pa.string()) for name in untyped]), flavor="hive")
    schema = pa.unify_schemas([schema, by_keys.schema])
    options = {"partitioning": by_keys, "partition_base_dir": path}
    dataset = ds.dataset([part.path for part in parts], schema, "parquet", **options)
    return dataset_frame(dataset)._replace(untyped=untyped)
