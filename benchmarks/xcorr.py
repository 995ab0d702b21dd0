"""The older ways to compute XCorr, which work on every bin."""

import numpy as np


def by_fft(a: np.ndarray, b: np.ndarray, lags: int) -> float:
    """Θ(n log n): SEQUEST."""
    size = 1 << (len(a) + lags).bit_length()
    correlation = np.fft.irfft(np.fft.rfft(a, size).conj() * np.fft.rfft(b, size), size)
    return correlation[0] - correlation[np.arange(-lags, lags + 1)].mean()


def by_every_lag(a: np.ndarray, b: np.ndarray, lags: int) -> float:
    """Θ(τn): Crux."""
    padded = np.pad(b, lags)
    return a @ b - np.mean([a @ padded[lag : lag + len(a)] for lag in range(2 * lags + 1)])


def by_running_sum(a: np.ndarray, b: np.ndarray, lags: int) -> float:
    """Θ(τ + n): Tide and Comet."""
    sums = np.cumsum(np.pad(b, (lags + 1, lags)))
    return a @ (b - (sums[2 * lags + 1 :] - sums[: len(b)]) / (2 * lags + 1))


WAYS = {"FFT": by_fft, "Θ(τn)": by_every_lag, "Θ(τ+n)": by_running_sum}


def dense(bins: np.ndarray, size: int) -> np.ndarray:
    values = np.zeros(size)
    values[bins["bin"]] = bins["value"]
    return values
