"""Let GDAL read bytes that we have checked, where it finds no other file."""

from __future__ import annotations

import logging
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from rag_ros.inputs.reading.node import Node


class Feature(NamedTuple):
    """A record; `polygons` holds the rings of each, and `kind` is None without a geometry."""

    kind: str | None
    polygons: list[Any]
    properties: dict[str, Any]


class _Errors(logging.Handler):
    """Keeps GDAL's errors: it logs those in a record, and reads on without it."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


def read_features(
    root: Node, files: Mapping[str, bytes], driver: str, **options: str
) -> list[Feature]:
    """Read the first of `files`, which are copied to a folder of their own, with one driver."""
    import fiona
    from fiona._err import CPLE_BaseError
    from fiona.errors import FionaError

    errors, logger = _Errors(), logging.getLogger("fiona")
    features: list[Feature] = []
    logger.addHandler(errors)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in files]
        try:
            for path in paths:
                path.write_bytes(files[path.name])
            with (
                fiona.Env(SHAPE_RESTORE_SHX=_lacks_index(files), GML_SKIP_RESOLVE_ELEMS="ALL"),
                fiona.open(str(paths[0]), driver=driver, **options) as layer,
            ):
                features = [_feature(record) for record in layer]
        except (FionaError, CPLE_BaseError, ValueError, OSError) as error:
            errors.messages.append(str(error))
        except SystemError:  # fiona fails so when an error of GDAL's quotes bytes that are no text
            errors.messages.append("a part of it is damaged")
        finally:
            logger.removeHandler(errors)
    if errors.messages:
        reason = errors.messages[0].replace(f"{folder}/", "")[:200]
        root.fail(f"GDAL cannot read it ({reason}); copy or export it again")
    return features


def _lacks_index(files: Mapping[str, bytes]) -> bool:
    return not any(name.endswith(".shx") for name in files)


def _feature(record: Any) -> Feature:
    geometry = record["geometry"]
    kind = geometry["type"] if geometry else None
    polygons = []
    if kind == "Polygon":
        polygons = [geometry["coordinates"]]
    elif kind == "MultiPolygon":
        polygons = geometry["coordinates"]
    return Feature(kind, [rings for rings in polygons if rings], dict(record["properties"]))
