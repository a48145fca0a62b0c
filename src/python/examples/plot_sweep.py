"""Plots the CSV of `cabc sweep`: the tag's raw BER and its lost messages against its level.

    cabc sweep --snr 15,25 --tag-level -45:2:-27 --mode prbs --packets 200 > sweep.csv
    python3 plot_sweep.py sweep.csv sweep.pdf --bound 80
"""

import argparse
import csv
import math
from typing import Any, Dict, List

import numpy as np
from matplotlib.figure import Figure  # type: ignore
from numpy.typing import NDArray

Row = Dict[str, str]

# Okabe and Ito's colours, and markers that also tell the curves apart in grey.
STYLES = list(zip(["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#000000"], "os^Dv*"))


def read_curves(path: str) -> Dict[str, List[Row]]:
    """Gives a curve for each SNR and each value of a varied key, by its label."""
    curves: Dict[str, List[Row]] = {}
    with open(path, encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file):
            if not {"snr_db", "tag_level_db", "tag_raw_ber"} <= set(row):
                raise SystemExit(f"{path}: not the CSV of `cabc sweep`")
            varied = list(row)[2:list(row).index("source_per")]
            label = ", ".join([f"SNR {row['snr_db']} dB"] + [f"{k} {row[k]}" for k in varied])
            curves.setdefault(label.replace("$", r"\$"), []).append(row)
    for rows in curves.values():
        rows.sort(key=lambda row: float(row["tag_level_db"]))
    return curves


def column(rows: List[Row], name: str) -> NDArray[np.float64]:
    """What was not measured is empty in the CSV, and NaN here."""
    return np.array([float(row[name] or "nan") for row in rows])


def draw_rate(axes: Any, rows: List[Row], name: str, **style: Any) -> None:
    """With its 95% interval. A rate of zero has no place on a logarithmic axis."""
    rate, low, high = (column(rows, name + part) for part in ("", "_low", "_high"))
    rate[rate == 0] = np.nan
    axes.errorbar(column(rows, "tag_level_db"), rate, [rate - low, high - rate], capsize=2,
                  linewidth=1.2, elinewidth=0.7, markersize=4.5, markerfacecolor="white", **style)


def draw_bound(axes: Any, rows: List[Row], samples: float, **style: Any) -> None:
    """A receiver that knows the source and both channels errs by Q(sqrt(2 N tag / noise))."""
    levels = np.linspace(float(rows[0]["tag_level_db"]), float(rows[-1]["tag_level_db"]), 200)
    snr = samples * 10 ** ((float(rows[0]["snr_db"]) + levels) / 10)
    axes.plot(levels, [math.erfc(x) / 2 for x in np.sqrt(snr)], "--", linewidth=0.9, **style)


def plot(curves: Dict[str, List[Row]], bound_samples: float = 0) -> Any:
    figure = Figure(figsize=(7.16, 3))  # two columns of an IEEE paper
    bits, messages = figure.subplots(1, 2, sharex=True)
    for number, (label, rows) in enumerate(curves.items()):
        colour, marker = STYLES[number % len(STYLES)]
        draw_rate(bits, rows, "tag_raw_ber", color=colour, marker=marker, label=label)
        draw_rate(messages, rows, "tag_per", color=colour, marker=marker)
        if bound_samples:
            draw_bound(bits, rows, bound_samples, color=colour)
    if bound_samples:
        bits.plot([], "--", color="grey", linewidth=0.9, label="known source")
    for axes, name, least in ((bits, "Raw BER", 1e-4), (messages, "Message error rate", 5e-3)):
        axes.set(yscale="log", ylim=(least, 1.2), ylabel=name,
                 xlabel="Tag path over direct path (dB)")
        axes.tick_params(which="both", direction="in", top=True, right=True)
        axes.grid(which="both", color="0.9", linewidth=0.5)
    figure.legend(loc="upper center", ncol=4, frameon=False, fontsize=9)
    figure.tight_layout(rect=(0, 0, 1, 1 - 0.06 * (len(curves) // 4 + 1)))
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("csv")
    parser.add_argument("figure", help="a .pdf, .svg or .png to write")
    parser.add_argument("--bound", type=float, default=0, metavar="SAMPLES",
                        help="draw the bound for so many samples in a tag symbol: 80 on Wi-Fi")
    arguments = parser.parse_args()
    plot(read_curves(arguments.csv), arguments.bound).savefig(arguments.figure, dpi=150)
