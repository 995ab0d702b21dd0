"""An instrument's systematic mass error, which drifts over a run and varies with m/z."""

import numpy as np

from mmindex.native import Array

_KNOT_MATCHES = 20  # the fewest matches behind each point of a curve
_MOST_TIME_KNOTS, _MOST_MZ_KNOTS = 100, 6
_ROUNDS = 2  # time and m/z go together, so each curve is fitted again to what the other leaves


def _median_curve(errors: Array, places: Array, is_known: Array, most_knots: int) -> Array:
    """At each place, a broken line through the medians of equal shares of the known errors."""
    has_place = np.isfinite(places)
    known = np.flatnonzero(is_known & has_place)
    knots = min(len(known) // _KNOT_MATCHES, most_knots)
    if knots < 2 or np.ptp(places[known]) == 0:
        return np.zeros(len(errors))
    shares = np.array_split(known[np.argsort(places[known], kind="stable")], knots)
    knot_places = [np.median(places[share]) for share in shares]
    knot_errors = [np.median(errors[share]) for share in shares]
    return np.where(has_place, np.interp(places, knot_places, knot_errors), 0)


def systematic_errors(errors: Array, times: Array, mz: Array, is_known: Array) -> Array:
    """For each match of one run, the error that its retention time and m/z predict.

    The prediction is fitted to the `errors` that `is_known` marks, and has their unit. A time may
    be NaN. With few known errors it is their median, and with none it is 0.
    """
    is_known = is_known & np.isfinite(errors)
    if not is_known.any():
        return np.zeros(len(errors))
    usual = np.median(errors[is_known])
    by_mz = np.zeros(len(errors))
    for _ in range(_ROUNDS):
        by_time = _median_curve(errors - usual - by_mz, times, is_known, _MOST_TIME_KNOTS)
        by_mz = _median_curve(errors - usual - by_time, mz, is_known, _MOST_MZ_KNOTS)
    return np.asarray(usual + by_time + by_mz)
