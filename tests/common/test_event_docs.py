import re
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from seem_cli.hosting.services import SERVICES
from seem_common import events
from seem_common.bus.envelope import Event
from seem_common.events.base import Record

TEXT = (Path(__file__).parents[2] / "docs" / "developers" / "events.md").read_text()
ROWS = [
    [re.findall(r"`(.*?)`", cell) for cell in line.split("|")[1:-1]]
    for line in TEXT.splitlines()
    if line.startswith("| `")
]
MODULES = [import_module(f"{events.__name__}.{each.name}") for each in iter_modules(events.__path__)]
MODELS = {each for module in MODULES for each in vars(module).values() if isinstance(each, type)}


def test_the_docs_list_exactly_the_events_with_their_topics_consumers_and_fields():
    documented = {
        type_: (topic, sorted(consumers), fields)
        for (type_,), (topic,), consumers, fields in (r for r in ROWS if len(r) == 4)
    }
    assert documented == {
        event.type: (event.topic, sorted(s.name for s in SERVICES if event in s.all_handlers), list(event.model_fields))
        for event in MODELS
        if issubclass(event, Event) and hasattr(event, "topic")
    }


def test_the_docs_list_exactly_the_records_inside_events():
    documented = {name: fields for (name,), fields in (row for row in ROWS if len(row) == 2)}
    assert documented == {
        each.__name__: list(each.model_fields) for each in MODELS - {Record} if issubclass(each, Record)
    }
