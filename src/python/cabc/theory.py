"""The closed-form bit error rates of Yang, Zhang and Liang, for a QPSK source and a BPSK tag.

Each takes known channels with the antennas on the last axis, and the noise power of one antenna.
Any axes before that are kept, so the mean over random channels gives the rate in fading.
"""

from typing import Any, Callable, List, NamedTuple, Tuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _library as c
from ._library import InvalidError, lib

Rates = NDArray[np.float64]
FILTERS = ("mrc", "zf", "mmse")


class Ber(NamedTuple):
    source: Rates
    tag: Rates


def _measure(
    h_direct: ArrayLike, h_tag: ArrayLike, noise_power: ArrayLike
) -> Tuple[List[Any], Tuple[int, ...]]:
    noise = np.asarray(noise_power, float)[..., np.newaxis]
    if not np.all(noise > 0):
        raise InvalidError("the noise power must be above zero")
    direct, tag, noise = np.broadcast_arrays(h_direct, h_tag, noise)
    direct, tag = (np.ascontiguousarray(h, np.complex64) for h in (direct, tag))
    shape, antennas = tag.shape[:-1], tag.shape[-1]
    channels = [
        lib.cabc_theory_measure(direct[i].ctypes.data, tag[i].ctypes.data, antennas, noise[i][0])
        for i in np.ndindex(shape)
    ]
    return channels, shape


def _both(formula: Callable[[Any], Any], *link: ArrayLike) -> Ber:
    channels, shape = _measure(*link)
    rates = [formula(channel) for channel in channels]
    source = np.reshape([rate.source for rate in rates], shape)
    return Ber(source, np.reshape([rate.tag for rate in rates], shape))


def _filter_number(name: str) -> int:
    if name not in FILTERS:
        raise InvalidError(f"the filter must be mrc, zf or mmse, not {name!r}")
    return FILTERS.index(name)


def direct(h_direct: ArrayLike, noise_power: ArrayLike) -> Rates:
    """The source's rate with no tag."""
    channels, shape = _measure(h_direct, 0, noise_power)
    return np.reshape([lib.cabc_theory_direct(channel) for channel in channels], shape)


def ml(h_direct: ArrayLike, h_tag: ArrayLike, noise_power: ArrayLike) -> Ber:
    """Theorem 1: ML detection, with K = 1."""
    return _both(lib.cabc_theory_ml, h_direct, h_tag, noise_power)


def linear(filter: str, h_direct: ArrayLike, h_tag: ArrayLike, noise_power: ArrayLike) -> Ber:
    """Propositions 1 to 3: detection by "mrc", "zf" or "mmse", with K = 1."""
    number = _filter_number(filter)
    return _both(lambda link: lib.cabc_theory_linear(number, link), h_direct, h_tag, noise_power)


def sic(filter: str, h_direct: ArrayLike, h_tag: ArrayLike, noise_power: ArrayLike) -> Ber:
    """Theorem 2: successive interference cancellation that begins with that filter."""
    number = _filter_number(filter)
    return _both(lambda link: lib.cabc_theory_sic(number, link), h_direct, h_tag, noise_power)


def ofdm(h_direct: ArrayLike, h_tag: ArrayLike, noise_power: ArrayLike, tag_ber: float) -> float:
    """Theorem 3: the source's rate over channels of subcarriers by antennas, given the tag's."""
    channels, _shape = _measure(h_direct, h_tag, noise_power)
    if not channels:
        raise InvalidError("there must be at least one subcarrier")
    subcarriers = (c.cabc_theory_channel * len(channels))(*channels)
    return float(lib.cabc_theory_ofdm(subcarriers, len(channels), tag_ber))


def flat_rate_hz(source_rate_hz: float, k: int) -> float:
    """The tag's symbols per second in flat fading, with K source symbols under each."""
    return float(lib.cabc_theory_flat_rate_hz(source_rate_hz, k))


def ofdm_rate_hz(sample_rate_hz: float, subcarriers: int, prefix_samples: int) -> float:
    """The tag's symbols per second over OFDM."""
    return float(lib.cabc_theory_ofdm_rate_hz(sample_rate_hz, subcarriers, prefix_samples))
