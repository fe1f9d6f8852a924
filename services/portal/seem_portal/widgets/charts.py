"""Charts. Only here do amounts become floats, to be drawn."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from nicegui import ui

from seem_portal.widgets.layout import box

_COLOURS = ["#3584bd", "#c77c11", "#7d8b99", "#2f9160"]
_GREY = "#7d8b99"  # it can be read in both themes
_AXIS = {"axisLabel": {"color": _GREY}, "splitLine": {"lineStyle": {"color": f"{_GREY}40"}}}
_SYMBOLS = ["circle", "triangle", "rect", "diamond"]
_LINES = ["solid", "dashed", "dotted"]


def text_chart(options: Mapping[str, Any]) -> ui.echart:
    """Its tooltips are painted on the canvas, so no name can become markup."""
    tooltip = {"renderMode": "richText", "confine": True, **options.get("tooltip", {})}
    return ui.echart(
        {"animation": False, "textStyle": {"fontFamily": "Roboto", "color": _GREY}, **options, "tooltip": tooltip}
    )


class Chart:
    def __init__(self, unit: str, empty: str, height_px: int = 230) -> None:
        self._empty = empty
        self._shown: object = None
        with box("chart"):
            self._chart = text_chart(
                {
                    "color": _COLOURS,
                    "grid": {"left": 52, "right": 30, "top": 34, "bottom": 26},
                    "legend": {"top": 0, "right": 0, "show": False, "textStyle": {"color": _GREY}},
                    "tooltip": {"trigger": "axis"},
                    "xAxis": {"type": "category", "data": [], **_AXIS},
                    "yAxis": {"type": "value", "name": unit, **_AXIS},
                    "series": [],
                }
            ).style(f"height: {height_px}px")
            self._cover = ui.label("Loading…").classes("cover")

    def show(
        self, labels: Sequence[str], series: Mapping[str, Sequence[Any]], kind: Literal["line", "bar"] = "line"
    ) -> None:
        if (labels, series) == self._shown:
            return
        self._shown = (labels, series)
        self._cover.text = "" if labels else self._empty
        options = self._chart.options
        options["xAxis"]["data"], options["yAxis"]["scale"] = list(labels), kind == "line"
        options["legend"]["show"] = len(series) > 1
        options["aria"] = {"enabled": True, "decal": {"show": kind == "bar" and len(series) > 1}}
        options["series"] = [
            {
                "name": name,
                "type": kind,
                "symbol": _SYMBOLS[place % len(_SYMBOLS)],
                "symbolSize": 7,
                "barMaxWidth": 24,
                "lineStyle": {"type": _LINES[place % len(_LINES)]},
                "data": [None if value is None else float(value) for value in values],
            }
            for place, (name, values) in enumerate(series.items())
        ]
        self._chart.update()
