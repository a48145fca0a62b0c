"""The receiver: push samples, get events."""

import itertools
import os
import signal
import threading
import weakref
from contextlib import contextmanager
from typing import Any, Callable, Dict, Iterator, List, Mapping, Optional, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _library as c
from ._library import InvalidError, lib
from .events import Collector, Result

Setting = Union[str, bytes, bool, int, float]

# Samples converted and pushed at a time: few enough to stay in the cache.
_BLOCK = 1 << 15

# What each integer type holds at zero and at full scale, as in cs16, cs8 and cu8 files.
_INTEGERS = {"i2": (0, 32768), "i1": (0, 128), "u1": (127.5, 128)}

_COUNTERS = [
    name.decode() for name in itertools.takewhile(bool, map(lib.cabc_counter_name, range(1000)))
]


def _as_rows(samples: ArrayLike) -> NDArray[Any]:
    """A view of samples by antennas, with a last axis of I and Q if they are not complex."""
    array = np.asarray(samples)
    kind = array.dtype.kind
    are_pairs = (kind == "f" or array.dtype.str[1:] in _INTEGERS) and array.shape[-1:] == (2,)
    axes = array.ndim - are_pairs
    if not (kind == "c" or are_pairs) or axes not in (1, 2):
        raise InvalidError(
            f"samples of type {array.dtype} and shape {array.shape} are not IQ; pass a complex "
            "array, or floats, int16, int8 or uint8 with I and Q last, as from reshape(-1, 2)"
        )
    if axes == 1:
        return array[:, np.newaxis]
    return array.swapaxes(0, 1) if 0 < len(array) <= c.MAX_ANTENNAS < array.shape[1] else array


def _as_floats(rows: NDArray[Any]) -> NDArray[Any]:
    if rows.dtype.kind in "cf":
        return np.ascontiguousarray(rows, np.complex64 if rows.dtype.kind == "c" else np.float32)
    zero, full_scale = _INTEGERS[rows.dtype.str[1:]]
    floats = rows.astype(np.float32, order="C")
    if zero:
        floats -= zero
    floats *= 1 / full_scale
    return floats


def _as_text(value: Setting) -> bytes:
    text = value if isinstance(value, bytes) else os.fsencode(str(value))
    if b"\0" in text:
        raise InvalidError(f"{value!r} holds a zero byte, which no setting can")
    return text


@contextmanager
def _interrupts_held() -> Iterator[List[Any]]:
    """Defers Ctrl-C, which ctypes would swallow within a callback, and an event with it."""
    caught: List[Any] = []
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield caught
        return
    signal.signal(signal.SIGINT, lambda _number, frame: caught.append(frame))
    try:
        yield caught
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            handler(signal.SIGINT, caught[0])


class Receiver:
    """A streaming receiver. Its events do not depend on how the samples are cut into blocks.

    `rate` is in samples per second, and by default the waveform's own. `config` names a
    configuration file, and `settings` sets keys after it, such as {"ofdm.size": 256}. The other
    arguments are the flags of `cabc rx`; the last three turn on those lists of the Result.

    Separate receivers run in parallel on separate threads.
    """

    def __init__(
        self,
        rate: Optional[float] = None,
        *,
        channels: Optional[int] = None,
        waveform: Optional[str] = None,
        detector: Optional[str] = None,
        spreading: Optional[int] = None,
        config: Union[str, "os.PathLike[str]", None] = None,
        settings: Optional[Mapping[str, Setting]] = None,
        estimates: bool = False,
        bursts: bool = False,
        symbols: bool = False,
    ) -> None:
        if rate is not None and 0 < rate < 1000:
            raise InvalidError(f"rate is in Hz, and {rate} looks like MHz; write {rate}e6")
        given = dict(settings or {})
        self._channels = int(given.pop("channels", 1)) if channels is None else channels
        keys: Dict[str, Optional[Setting]] = {
            "rate_mhz": None if rate is None else f"{float(rate)!r} Hz",
            "channels": self._channels,
            "waveform": waveform,
            "detector": detector,
            "tag.spreading": spreading,
        }
        given.update((key, value) for key, value in keys.items() if value is not None)
        self._lock = threading.Lock()
        self._collector = Collector()
        self._handler = c.Handler(self._collector.take)
        self._receiver = self._create(config, given)
        self._destroy = weakref.finalize(self, lib.cabc_receiver_destroy, self._receiver)
        self._destroy.atexit = False  # another thread may still be inside it
        lib.cabc_receiver_want_estimates(self._receiver, estimates)
        lib.cabc_receiver_want_bursts(self._receiver, bursts)
        lib.cabc_receiver_want_symbols(self._receiver, symbols)

    def _create(self, path: Any, settings: Mapping[str, Setting]) -> int:
        error = c.cabc_error()
        config = lib.cabc_config_create(error)
        try:
            if not config or (path and lib.cabc_config_load(config, _as_text(path), error)):
                raise error.exception()
            for key, value in settings.items():
                if lib.cabc_config_set(config, _as_text(key), _as_text(value), error):
                    raise error.exception()
            receiver: int = lib.cabc_receiver_create(config, self._handler, None, error)
            if not receiver:
                raise error.exception()
            return receiver
        finally:
            lib.cabc_config_destroy(config)

    def push(self, samples: ArrayLike) -> Result:
        """Takes more samples, as `decode` does, and returns the events that they complete."""
        return self._run(_as_rows(samples), None)

    def gap(self) -> Result:
        """Marks that samples were lost here, so that no packet is decoded across the break."""
        return self._run(None, lib.cabc_receiver_gap)

    def flush(self) -> Result:
        """Ends the input, and returns the events of what was still held."""
        return self._run(None, lib.cabc_receiver_flush)

    def close(self) -> None:
        """Frees the receiver's memory now, without flushing."""
        with self._lock:
            self._destroy()

    def __enter__(self) -> "Receiver":
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def _push_rows(self, rows: NDArray[Any]) -> None:
        if rows.shape[1] != self._channels:
            raise InvalidError(
                f"these samples have {rows.shape[1]} antennas, and the receiver {self._channels}; "
                "give it channels=M, and samples of shape (N, M)"
            )
        first = 0
        while first < len(rows):  # goes on if a handler of Ctrl-C returns
            with _interrupts_held() as interrupts:
                while first < len(rows) and not interrupts:
                    block = _as_floats(rows[first:first + _BLOCK])
                    lib.cabc_receiver_push(self._receiver, block.ctypes.data, len(block))
                    first += _BLOCK

    def _run(self, rows: Optional[NDArray[Any]], end: Optional[Callable[[int], None]]) -> Result:
        collector = self._collector
        with self._lock:
            if not self._destroy.alive:
                raise InvalidError("this receiver is closed")
            if rows is not None:
                self._push_rows(rows)
            if end is not None:
                with _interrupts_held():
                    end(self._receiver)
            failure, collector.failure = collector.failure, None
            if failure is not None:
                raise failure
            result, collector.result = collector.result, Result()
            for counter, name in enumerate(_COUNTERS):
                result.counters[name] = lib.cabc_receiver_count(self._receiver, counter)
            return result


def decode(samples: ArrayLike, rate: Optional[float] = None, **options: Any) -> Result:
    """Decodes a whole recording, with the options of `Receiver`.

    `samples` is complex, of shape (N,), or (N, M) or (M, N) for M antennas. It may also hold
    floats, int16, int8 or uint8 with a last axis of I and Q. A memory map is read piece by piece.
    """
    rows = _as_rows(samples)
    options.setdefault("channels", rows.shape[1])
    with Receiver(rate, **options) as receiver:
        return receiver._run(rows, lib.cabc_receiver_flush)
