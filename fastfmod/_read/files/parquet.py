"""Read a table of edges from a Parquet file, or from a folder of them, with Arrow."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from ..._graphs.graph_data import GraphData
from ..._runtime.warnings import warn
from ..build.edges import RawEdges
from ..frames import ROWS_PER_BATCH, Frame, batched_frame, dataset_frame, from_frame
from .source import Source

# The memory assumed for each row that a file claims.
# A higher value rejects valid files sooner, and a lower one lets a file exceed max_bytes.
_BYTES_PER_ROW = 16
# The size of Arrow's read buffer. Without one, Arrow reads a row group's whole column at once.
# A larger buffer takes more memory, and a smaller one makes more reads.
_BUFFER_BYTES = 1 << 20


def read_parquet(source: Source) -> GraphData | RawEdges:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise ValueError(
            "reading Parquet needs the extra 'parquet': run 'pip install pyarrow'"
        ) from None
    options = source.kind, source.weight, source.columns, None, source.time, source.positive
    try:
        if source.streamed and os.path.isdir(source.name):
            return from_frame(_folder_frame(Path(source.name).absolute().as_posix()), *options)
        with pa.OSFile(source.name) if source.streamed else pa.BufferReader(source.data) as stream:
            open_file = partial(pq.ParquetFile, stream, buffer_size=_BUFFER_BYTES, pre_buffer=False)
            return from_frame(_file_frame(open_file, source), *options)
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, KeyError) as error:
        raise ValueError(f"not a sound Parquet file ({error}): write it again") from error


def _file_frame(open_file: Callable[..., Any], source: Source) -> Frame:
    """Check the size that a ``ParquetFile`` claims, and wrap it to be read in batches."""
    file = open_file()
    metadata, header = file.metadata, file.schema_arrow.names
    size = sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
    claim = f"the file claims {metadata.num_rows:,} rows in {size:,} bytes"
    source.check_size(max(size, _BYTES_PER_ROW * metadata.num_rows), claim)

    def column_batches(position: int) -> Iterator[Any]:
        # Arrow selects columns by name, and several columns may share one.
        name = header[position]
        occurrence = header[:position].count(name)
        own_file = open_file(metadata=metadata)  # Columns are read at the same time.
        for batch in own_file.iter_batches(ROWS_PER_BATCH, columns=[name], use_threads=False):
            yield batch.column(batch.schema.get_all_field_indices(name)[occurrence])

    return batched_frame(file.schema_arrow, column_batches, metadata.num_rows)


def _folder_frame(path: str) -> Frame:
    """Wrap a folder's Parquet files as one table.

    Hive partition keys in the files' paths, such as ``day=5``, become columns.
    """
    import pyarrow as pa
    from pyarrow import dataset as ds, fs

    for log_folder in "_delta_log", ".hoodie":
        if Path(path, log_folder).is_dir():
            raise ValueError(
                f"this Delta or Hudi table keeps removed files, which only its {log_folder} tells "
                "apart: export it to Parquet, or pass DeltaTable(path).to_pyarrow_dataset()"
            )
    parts = list(ds.dataset(path, pa.schema([]), "parquet").get_fragments())
    if not parts:
        raise ValueError("the folder holds no Parquet files: give the path of a graph's file")
    unlisted = set(Path(path).rglob("*.parquet")) - {Path(part.path) for part in parts}
    skipped_files = [file for file in unlisted if file.is_file()]
    if skipped_files:
        warn(
            f"{min(skipped_files)} was passed over, as any path with a leading _ or dot is: "
            "rename it if needed"
        )

    # Unify the schemas of the files that have rows.
    parts = [part for part in parts if part.count_rows()] or parts
    schemas = [part.physical_schema for part in parts]
    # pandas stores an index without a name only in the parts where it is not 0, 1, 2, ….
    partial_index = {x for one in schemas for x in one.names if x.startswith("__index_level_")}
    partial_index -= set.intersection(*(set(one.names) for one in schemas))
    schema = pa.schema([], None if partial_index else schemas[0].metadata)
    for part, one in zip(parts, schemas, strict=True):
        fields = (
            field.with_type(field.type.value_type) if pa.types.is_dictionary(field.type) else field
            for field in one
            if field.name not in partial_index
        )
        try:
            schema = pa.unify_schemas([schema, pa.schema(fields)], promote_options="permissive")
        except pa.ArrowException as error:
            raise ValueError(f"{part.path} is unlike the others ({error}): convert it") from None

    # Find the partition keys, and read their values as text, so that 010 stays 010.
    factory = ds.FileSystemDatasetFactory(
        fs.LocalFileSystem(),
        fs.FileSelector(path, recursive=True),
        ds.ParquetFileFormat(),
        ds.FileSystemFactoryOptions(path, ds.HivePartitioning.discover()),
    )
    keys = [name for name in factory.inspect_schemas()[-1].names if name not in schema.names]
    partitioning = ds.partitioning(pa.schema([(key, pa.string()) for key in keys]), flavor="hive")
    schema = pa.unify_schemas([schema, partitioning.schema])
    paths = [part.path for part in parts]
    dataset = ds.dataset(
        paths, schema, "parquet", partitioning=partitioning, partition_base_dir=path
    )
    return dataset_frame(dataset)._replace(folder_columns=keys)
