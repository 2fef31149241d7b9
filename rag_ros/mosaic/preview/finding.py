"""Find the photos that lie beside a run's bags. Without any, this loads no OpenCV."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rag_ros.model.scenario import Scenario
from rag_ros.photos import FOLDER

Preview = tuple[dict[str, Any] | None, list[str]]


def preview_photos(bags: Sequence[Path], scenario: Scenario, last_step: int) -> Preview:
    """Return the page's data on a run's photos up to a step, if there are any, and notes."""
    try:
        folders = [folder for bag in bags if (folder := _beside(bag))]
        return _describe(folders, scenario, last_step) if folders else (None, [])
    except Exception as error:  # whatever is wrong with the photos, the bags deserve their report
        return None, [f"The report shows no photos: {error}"]


def _beside(bag: Path) -> Path | None:
    """Return the folder of photos next to a bag's folder, or to a file that is a bag."""
    bag = Path(os.path.abspath(bag))
    places = [bag.parent] if bag.is_dir() else [bag.parent, bag.parent.parent]
    return next((place / FOLDER for place in places if (place / FOLDER).is_dir()), None)


def _describe(folders: list[Path], scenario: Scenario, last_step: int) -> Preview:
    from rag_ros.photos.index import find_indexes

    if not (folders := [folder for folder in folders if find_indexes(folder)]):
        return None, []
    from rag_ros.mosaic.catalog import Catalog
    from rag_ros.mosaic.preview.gallery import describe_photos
    from rag_ros.mosaic.sources import Source, find_sources

    team = {robot.name: number for number, robot in enumerate(scenario.robots)}
    catalog = Catalog(
        [Source(source.index, scenario) for source in find_sources(folders, scenario, "the bag")],
        scenario.area,
        lambda photo: photo.robot in team and photo.step <= last_step,
    )
    return describe_photos(catalog, team) if len(catalog) else None, catalog.notes()
