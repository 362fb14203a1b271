"""What a table's name stands for: a file, a part of it, and the files that belong with it."""

import re
from pathlib import Path

_WITH_PART = re.compile(r"(.+?\.(?:xls[xm]|omx|gpkg|zip|[ct]sv|txt))#(.+)", re.IGNORECASE)
_BESIDE_SHAPEFILE = ".shx", ".dbf", ".prj", ".cpg"


def file_and_part(path: Path) -> tuple[Path, str | None]:
    """Splits a path such as `book.xlsx#Demand 2030`, `model.omx#am` or `counts.csv#Weekday`."""
    if (match := _WITH_PART.fullmatch(path.name)) and not path.exists():
        return path.with_name(match[1]), match[2]
    return path, None


def companions(file: Path) -> list[Path]:
    """The other files of a shapefile."""
    others = file.parent.iterdir() if file.suffix.lower() == ".shp" else ()
    return sorted(
        x for x in others if x.stem == file.stem and x.suffix.lower() in _BESIDE_SHAPEFILE
    )
