"""Bands as a figure: the field if there is one, TL by band and range, and the level with its thresholds."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from core.broadband.bands import band_name
from service.formats.output import Output
from service.formats.panels import (
    TL_LABEL,
    RangeAxis,
    draw_curves,
    draw_field,
    edges,
    field_heights,
    loss_limits,
    spread,
    stacked_panels,
    thinned,
)

LEVEL_LABEL = "Level (dB re 1 µPa² or 1 µPa²s)"

_MOST_RECEIVERS = 3
_MOST_TICKS = 7
_MOST_COLUMNS = 1500
_LABEL_HEIGHT, _LABEL_COLUMNS = 0.1, 4  # a share of the panel's; labels of close thresholds stand side by side


def band_heights(output: Output) -> list[float]:
    if output.sweep_axes:
        return [2.6]
    images = [1.7] * len(spread(len(output.receiver_depths), _MOST_RECEIVERS))
    return [*field_heights(output), *images, *[2.6] * ("level" in output)]


def draw_bands(figure: Figure, output: Output) -> None:
    axis, middle = RangeAxis(output.ranges[-1]), len(output["frequencies"]) // 2
    panels = stacked_panels(figure, band_heights(output), axis)
    one_band = f"{TL_LABEL}, {band_name(output['frequencies'][middle])} Hz band"
    if "level" in output:
        draw_curves(panels[-1], output, "level", axis, LEVEL_LABEL)
        _mark_thresholds(panels[-1], output, axis)
    elif output.sweep_axes:
        draw_curves(panels[-1], output.at(frequencies=middle), "tl", axis, one_band)
    if output.sweep_axes:
        return
    field = panels[: len(field_heights(output))]
    if field and "level" in output:
        draw_field(field, output, "field_level", axis, LEVEL_LABEL)
    elif field:
        draw_field(field, output.at(frequencies=middle), "field_tl", axis, one_band)
    _draw_losses(panels[len(field) : len(panels) - ("level" in output)], output, axis)


def _draw_losses(panels: list[Axes], output: Output, axis: RangeAxis) -> None:
    receivers, columns = (
        spread(len(output.receiver_depths), _MOST_RECEIVERS),
        thinned(len(output.ranges), _MOST_COLUMNS),
    )
    tl, numbers = output.tl[..., columns][:, receivers], 10 * np.log10(output["frequencies"])
    low, high = loss_limits(tl)
    rows = edges(numbers) if len(numbers) > 1 else numbers[0] + np.array([-0.5, 0.5])
    ticks = slice(None, None, 1 + (len(numbers) - 1) // _MOST_TICKS)
    for i, (panel, receiver) in enumerate(zip(panels, receivers, strict=True)):
        cells = edges(output.ranges[columns]) / axis.unit, rows
        image = panel.pcolorfast(*cells, tl[:, i], cmap="viridis_r", vmin=low, vmax=high)
        panel.set_yticks(numbers[ticks], [band_name(centre) for centre in output["frequencies"][ticks]])
        panel.set(ylabel="Band (Hz)", xlim=(0, axis.end / axis.unit))
        panel.set_title(f"receiver at {output.receiver_depths[receiver]:g} m", loc="left", fontsize="small")
    panels[0].figure.colorbar(image, ax=panels, label=TL_LABEL, extend="both", pad=0.01).ax.invert_yaxis()


def _mark_thresholds(panel: Axes, output: Output, axis: RangeAxis) -> None:
    if "thresholds" not in output:
        return
    thresholds, (low, high) = output["thresholds"], panel.get_ylim()
    margin = _LABEL_HEIGHT * (max(high, thresholds.max()) - min(low, thresholds.min()))
    panel.set_ylim(min(low, thresholds.min() - margin / 2), max(high, thresholds.max() + margin))
    last_in_column = np.full(_LABEL_COLUMNS, -np.inf)
    for i in np.argsort(thresholds):
        threshold = thresholds[i]
        panel.axhline(threshold, color="0.3", linestyle="--", linewidth=0.7)
        words = f"{threshold:g} dB"
        if not output.sweep_axes and np.isfinite(reach := output["max_ranges"][i]):
            words += f", to {reach:g} m" if 0 < reach < axis.end else ", to the end" if reach else ", not reached"
            if reach:
                panel.plot(reach / axis.unit, threshold, "v", color="0.3", clip_on=False, zorder=4)
        if len(free := np.flatnonzero(last_in_column <= threshold - margin)):
            last_in_column[free[0]] = threshold
            _label(panel, words, 1 - free[0] / _LABEL_COLUMNS, threshold)


def _label(panel: Axes, words: str, right: float, level: float) -> None:
    """It ends at this share of the panel's width."""
    place: dict[str, Any] = {"xycoords": ("axes fraction", "data"), "xytext": (-8, 3), "textcoords": "offset points"}
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    panel.annotate(words, (right, level), ha="right", va="bottom", fontsize="small", bbox=backing, **place)
