"""The maps that were in force in a period, and how each differed from the one before."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime

from pydantic_core import to_json
from sqlalchemy import select

from seem_common.events.network import MapLoaded
from seem_common.market_state.replicas import maps, read_map, version_in_force
from seem_market.intervals import INTERVAL
from seem_reporting.framework.columns import Column, Row
from seem_reporting.framework.definition import Reading
from seem_reporting.framework.ordering import Batches
from seem_reporting.reports.joins import listed

ELEMENT_COLUMNS = (
    Column("effective_from", "In force from", "time"),
    Column("map_version", "Map version", "integer"),
    Column("element", "Element"),
    Column("id", "Id"),
)
ELEMENT_KEY = ("effective_from", "element", "id")


async def _in_force(reading: Reading) -> tuple[MapLoaded | None, list[MapLoaded]]:
    """The map just before the period, and those that took effect in it. One that was superseded first never did."""
    start, end = reading.period
    query = select(maps.c.effective_from).where(maps.c.effective_from >= start, maps.c.effective_from < end)
    async with reading.runtime.read() as session:
        times: list[datetime] = [start - INTERVAL, *sorted(set(await session.values(query)))]
        versions = dict.fromkeys([await version_in_force(session, maps, each) for each in times])
        before, *later = [await read_map(session, each) for each in versions]
    return before, [each for each in later if each]


def _elements(loaded: MapLoaded | None) -> dict[tuple[str, str], str]:
    """Each as the JSON that a map file has for it."""
    if loaded is None:
        return {}
    network = loaded.network
    elements: dict[tuple[str, str], object] = {
        **{("zone", each.code): each for each in network.zones},
        **{("segment", each.id): each for each in network.segments},
        **{("interface", each.id): each for each in network.interfaces},
        **{("location", each.code): each for each in network.locations},
        **{("sink_only_loss_path", " > ".join(each)): each for each in network.sink_only_loss_paths},
    }
    return {key: to_json(each, by_alias=True).decode() for key, each in elements.items()}


def _element_row(loaded: MapLoaded, key: tuple[str, str]) -> Row:
    return {"effective_from": loaded.effective_from, "map_version": loaded.version, "element": key[0], "id": key[1]}


async def whole_map_rows(reading: Reading) -> Batches:
    before, later = await _in_force(reading)
    is_replaced = later and later[0].effective_from == reading.period.start
    for loaded in filter(None, later if is_replaced else [before, *later]):
        yield [{**_element_row(loaded, key), "definition": text} for key, text in _elements(loaded).items()]


def _differences(old: MapLoaded | None, new: MapLoaded) -> Iterator[Row]:
    was, now = _elements(old), _elements(new)
    for key in sorted(was.keys() | now.keys()):
        if was.get(key) != now.get(key):
            if key not in was:
                change = "added"
            elif key in now:
                change = "changed"
            else:
                change = "removed"
            yield {**_element_row(new, key), "change": change, "before": was.get(key), "after": now.get(key)}


async def map_change_rows(reading: Reading) -> Batches:
    """A batch for each map."""
    before, later = await _in_force(reading)
    for old, new in zip([before, *later], later, strict=False):
        yield list(_differences(old, new))


def in_words(changes: Sequence[Row]) -> str | None:
    """Such as `version 2: 3 segments added; version 2: 1 zone removed`."""
    counts = Counter((each["map_version"], each["element"].replace("_", " "), each["change"]) for each in changes)
    phrases = []
    for (version, element, change), n in counts.items():
        noun = element if n == 1 else f"{element}s"
        phrases.append(f"version {version}: {n} {noun} {change}")
    return listed(phrases)
