"""What a receiver reports. Names and units are those of the JSON of `cabc rx`.

`sample` counts the samples that were pushed, up to the start of the packet.
"""

from ctypes import memmove, string_at
from dataclasses import dataclass, field
from struct import Struct
from typing import Any, Dict, List, NamedTuple, Optional

import numpy as np
from numpy.typing import NDArray

from . import _library as c

Complex = NDArray[np.complex64]
Real = NDArray[np.float32]


class Frame(NamedTuple):
    """One frame from the source. `data` ends in the FCS, and is to be trusted only if `fcs_ok`."""

    sample: int
    data: bytes
    fcs_ok: bool
    format: str
    rate_mbps: float
    mcs: Optional[int]
    snr_db: float
    cfo_hz: float
    power_dbfs: float
    clock_ppm: float
    samples: int
    short_guard: bool
    aggregated: bool
    short_preamble: bool
    ldpc: bool
    stbc: bool
    streams: int
    guard_ns: int
    ltf_size: int


class Message(NamedTuple):
    """One message from a tag, however often the tag repeated it."""

    sample: int
    data: bytes
    id: int
    seq: int
    level_db: float
    raw_symbols: int
    raw_errors: int
    delay_us: Optional[float]
    clock_ppm: Optional[float]
    spreading: int
    phase_deg: float


class Burst(NamedTuple):
    """One tag's soft chips on one packet. `id` and `spreading` are None while unknown."""

    sample: int
    id: Optional[int]
    spreading: Optional[int]
    level_db: float
    chips: Real


class Estimates(NamedTuple):
    """One packet's channels, as antennas by subcarriers; `h_tag` is None if no tag was seen."""

    sample: int
    h_direct: Complex
    h_tag: Optional[Complex]
    tag_level_db: Optional[float]
    source: Complex
    chips: Real


class Symbols(NamedTuple):
    """One packet's data symbols: received = (h_direct + c * h_tag) * source + noise.

    The arrays are symbols by antennas by subcarriers, but `source` has no axis of antennas.
    `h_tag` is zero if no tag was seen. `chip` gives each symbol's place in the tag's burst.
    """

    sample: int
    received: Complex
    h_direct: Complex
    h_tag: Complex
    source: Complex
    chip: NDArray[np.int64]
    noise_power: float
    source_bits: int
    fcs_ok: bool


@dataclass
class Result:
    """Events in the order of their packets, and the counters of the summary so far."""

    frames: List[Frame] = field(default_factory=list)
    messages: List[Message] = field(default_factory=list)
    bursts: List[Burst] = field(default_factory=list)
    estimates: List[Estimates] = field(default_factory=list)
    symbols: List[Symbols] = field(default_factory=list)
    counters: Dict[str, int] = field(default_factory=dict)


_FRAME = Struct("".join(field[1]._type_ for field in c.cabc_frame._fields_))


def _fill(array: NDArray[Any], address: Optional[int]) -> NDArray[Any]:
    if address:
        memmove(array.ctypes.data, address, array.nbytes)
    return array


def _copy(address: Optional[int], dtype: Any, *shape: int) -> NDArray[Any]:
    return _fill(np.zeros(shape, dtype), address)


class Collector:
    """Copies libcabc's events, whose memory lasts only for the callback, into a Result."""

    def __init__(self) -> None:
        self.result = Result()
        self.failure: Optional[BaseException] = None
        self._takers = (self._frame, self._tag, self._estimates, self._burst, self._symbols)

    def take(self, address: int, _user: object) -> None:
        try:
            event = c.cabc_event.from_address(address)
            if event.type < len(self._takers):
                self._takers[event.type](event)
        except BaseException as failure:  # it cannot pass through C
            self.failure = failure

    def _frame(self, event: c.cabc_event) -> None:
        # Frames may come by the ten thousand a second, so all fields are read in one step.
        (form, data, length, fcs_ok, short_guard, aggregated, mcs, rate_mbps, snr_db, cfo_hz,
         power_dbfs, clock_ppm, samples, *later) = _FRAME.unpack_from(
            c.cabc_frame.from_address(event.frame))
        self.result.frames.append(
            Frame(event.sample, string_at(data, length), fcs_ok,
                  c.FORMATS[form] if form < len(c.FORMATS) else "unknown", rate_mbps,
                  mcs if mcs >= 0 else None, snr_db, cfo_hz, power_dbfs, clock_ppm, samples,
                  short_guard, aggregated, *later)
        )

    def _tag(self, event: c.cabc_event) -> None:
        m = c.cabc_tag_message.from_address(event.tag)
        self.result.messages.append(
            Message(
                event.sample,
                string_at(m.data, m.length),
                m.id,
                m.seq,
                m.level_db,
                m.raw_symbols,
                m.raw_errors,
                m.delay_us if m.has_timing else None,
                m.clock_ppm if m.has_timing else None,
                m.spreading,
                m.phase_deg,
            )
        )

    def _estimates(self, event: c.cabc_event) -> None:
        e = c.cabc_estimates.from_address(event.estimates)
        self.result.estimates.append(
            Estimates(
                event.sample,
                _copy(e.h_direct, np.complex64, e.antennas, e.subcarriers),
                _copy(e.h_tag, np.complex64, e.antennas, e.subcarriers) if e.h_tag else None,
                e.tag_level_db if e.h_tag else None,
                _copy(e.source, np.complex64, e.source_count),
                _copy(e.chips, np.float32, e.chip_count),
            )
        )

    def _burst(self, event: c.cabc_event) -> None:
        b = c.cabc_burst.from_address(event.burst)
        chips = _copy(b.chips, np.float32, b.chip_count)
        tag_id = b.id if b.id >= 0 else None
        burst = Burst(event.sample, tag_id, b.spreading or None, b.level_db, chips)
        self.result.bursts.append(burst)

    def _symbols(self, event: c.cabc_event) -> None:
        s = c.cabc_symbols.from_address(event.symbols)
        if s.index == 0:
            channel = (s.count, s.antennas, s.subcarriers)
            self.result.symbols.append(
                Symbols(
                    event.sample,
                    np.zeros(channel, np.complex64),
                    np.zeros(channel, np.complex64),
                    np.zeros(channel, np.complex64),
                    np.zeros((s.count, s.subcarriers), np.complex64),
                    np.zeros(s.count, np.int64),
                    s.noise_power,
                    s.source_bits,
                    s.fcs_ok,
                )
            )
        packet = self.result.symbols[-1]
        packet.chip[s.index] = s.chip
        for name in ("received", "h_direct", "h_tag", "source"):
            _fill(getattr(packet, name)[s.index], getattr(s, name))
