"""The detector beside three usual tests: python -m tests.benchmarks.steady [plateaus] [first seed]"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from tests.plateaus import KINDS, NEVER_SETTLING, WINDOW, first_point, plateaus


def first_window(values, passes):
    """`passes` has one flag for each whole window."""
    if not passes.any():
        return None
    start = int(passes.argmax())
    return start + WINDOW, values[start : start + WINDOW].mean()


def band_test(values):
    """Every sample lies within one band of the window's mean."""
    windows = sliding_window_view(values, WINDOW)
    return first_window(values, np.abs(windows - windows.mean(axis=1, keepdims=True)).max(axis=1) <= 1)


def slope_test(values):
    """The window's slope does not differ from zero at the 5 % level."""
    windows = sliding_window_view(values, WINDOW)
    time = np.arange(WINDOW) - (WINDOW - 1) / 2
    slope = windows @ time / (time @ time)
    residual = (windows.var(axis=1) * WINDOW - slope**2 * (time @ time)) / (WINDOW - 2)
    return first_window(values, slope**2 * (time @ time) < 2.002**2 * residual)


def cao_rhinehart(values):
    """The ratio of two variance estimates, with filter factors 0.2, 0.1, 0.1, stays under 2 for a window."""

    def filtered(series, factor):
        return lfilter([factor], [1, factor - 1], series)

    shifted = values - values[0]
    about_mean = filtered((shifted[1:] - filtered(shifted, 0.2)[:-1]) ** 2, 0.1)
    ratio = (2 - 0.2) * about_mean / filtered(np.diff(shifted) ** 2, 0.1)
    return first_window(values[1:], sliding_window_view(ratio < 2, WINDOW).all(axis=1))


METHODS = {"thermorig": first_point, "band": band_test, "slope t": slope_test, "Cao–Rhinehart": cao_rhinehart}


def scores(kind, cases, method):
    taken = [(case, point) for case in cases if (point := method(case.values))]
    if kind in NEVER_SETTLING:
        return f"{100 * len(taken) / len(cases):.1f} % | – | –"
    early = sum(abs(mean) > 1 for _, (_, mean) in taken) / len(cases)
    wait = f"{np.median([end / case.ideal for case, (end, _) in taken]):.2f}" if taken else "–"
    return f"{100 * early:.1f} % | {100 * (1 - len(taken) / len(cases)):.1f} % | {wait}"


def table(kind, seeds):
    cases = plateaus(kind, seeds)
    rows = {name: scores(kind, cases, method) for name, method in METHODS.items()}
    rows["thermorig, 8 channels"] = scores(kind, plateaus(kind, seeds, 8), first_point)
    return "\n".join(f"| {kind} | {name} | {cells} |" for name, cells in rows.items())


def main(count=500, first_seed=10_000):
    print("| Signal | Method | Wrong point | Missed | Median wait / ideal |\n|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        print(*pool.map(table, KINDS, [range(first_seed, first_seed + count)] * len(KINDS)), sep="\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
