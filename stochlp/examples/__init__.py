"""The named problems of the book. ``NAMES`` lists those the command line knows."""

from collections.abc import Callable
from typing import Any

from stochlp.examples._callable_bond import callable_bond
from stochlp.examples._canteen import canteen
from stochlp.examples._cattle_feed import cattle_feed
from stochlp.examples._farmer import farmer
from stochlp.examples._hydro import hydro
from stochlp.examples._island import island
from stochlp.examples._lands import lands
from stochlp.examples._newsvendor import newsvendor
from stochlp.examples._project_deadline import project_deadline
from stochlp.examples._road_salt import road_salt
from stochlp.examples._warehouse import warehouse

NAMES: dict[str, Callable[[], Any]] = {
    "cattle-feed": cattle_feed,
    "farmer": farmer,
    "hydro": hydro,
    "island": island,
    "lands": lands,
    "newsvendor": newsvendor,
    "road-salt": road_salt,
    "warehouse": warehouse,
}

__all__ = [
    "NAMES",
    "callable_bond",
    "canteen",
    "cattle_feed",
    "farmer",
    "hydro",
    "island",
    "lands",
    "newsvendor",
    "project_deadline",
    "road_salt",
    "warehouse",
]
