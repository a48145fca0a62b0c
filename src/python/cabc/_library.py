"""Loads libcabc, and mirrors the declarations of include/cabc."""

import ctypes
import os
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int, c_size_t, c_uint, c_uint64, c_void_p
from typing import Any, List, Tuple

SONAME = "libcabc.so.0"
MAX_ANTENNAS = 8
FORMATS = ("legacy", "ht", "ofdm", "carrier", "dsss", "vht", "he")
STATUS_INVALID = 2


class Error(Exception):
    """A failure in libcabc. The message names the cause and the remedy."""


class InvalidError(Error, ValueError):
    """A setting or an argument is wrong."""


def _fields(*groups: Tuple[Any, str]) -> List[Tuple[str, Any]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class cabc_error(ctypes.Structure):
    _fields_ = _fields((c_int, "status"), (ctypes.c_char * 512, "message"))

    def exception(self) -> Error:
        kind = InvalidError if self.status == STATUS_INVALID else Error
        return kind(self.message.decode(errors="replace"))


class cabc_frame(ctypes.Structure):
    _fields_ = _fields(
        (c_int, "format"),
        (c_void_p, "data"),
        (c_size_t, "length"),
        (c_bool, "fcs_ok short_guard aggregated"),
        (c_int, "mcs"),
        (c_double, "rate_mbps snr_db cfo_hz power_dbfs clock_ppm"),
        (c_uint64, "samples"),
        (c_bool, "short_preamble ldpc stbc"),
        (c_uint, "streams guard_ns ltf_size"),
    )


class cabc_tag_message(ctypes.Structure):
    _fields_ = _fields(
        (c_uint, "id seq"),
        (c_void_p, "data"),
        (c_size_t, "length"),
        (c_double, "level_db"),
        (c_uint, "raw_symbols raw_errors"),
        (c_bool, "has_timing"),
        (c_double, "delay_us clock_ppm"),
        (c_uint, "spreading"),
        (c_double, "phase_deg"),
    )


class cabc_estimates(ctypes.Structure):
    _fields_ = _fields(
        (c_size_t, "antennas subcarriers"),
        (c_void_p, "h_direct h_tag"),
        (c_double, "tag_level_db"),
        (c_size_t, "source_count"),
        (c_void_p, "source"),
        (c_size_t, "chip_count"),
        (c_void_p, "chips"),
    )


class cabc_burst(ctypes.Structure):
    _fields_ = _fields(
        (c_int, "id"),
        (c_uint, "spreading"),
        (c_double, "level_db"),
        (c_size_t, "chip_count"),
        (c_void_p, "chips"),
    )


class cabc_symbols(ctypes.Structure):
    _fields_ = _fields(
        (c_size_t, "index count chip antennas subcarriers"),
        (c_void_p, "received h_direct h_tag source"),
        (c_double, "noise_power"),
        (c_uint, "source_bits"),
        (c_bool, "fcs_ok"),
    )


class cabc_event(ctypes.Structure):
    _fields_ = _fields(
        (c_int, "type"), (c_uint64, "sample"), (c_void_p, "frame tag estimates burst symbols")
    )


class cabc_theory_channel(ctypes.Structure):
    _fields_ = _fields((c_double, "direct_snr tag_snr overlap_re overlap_im"))


class cabc_theory_ber(ctypes.Structure):
    _fields_ = _fields((c_double, "source tag"))


Handler = ctypes.CFUNCTYPE(None, c_void_p, c_void_p)
_ERROR = POINTER(cabc_error)
_CHANNEL = POINTER(cabc_theory_channel)

# Each function's result, then its arguments.
_FUNCTIONS: "dict[str, Tuple[Any, ...]]" = {
    "config_create": (c_void_p, _ERROR),
    "config_destroy": (None, c_void_p),
    "config_set": (c_int, c_void_p, c_char_p, c_char_p, _ERROR),
    "config_load": (c_int, c_void_p, c_char_p, _ERROR),
    "receiver_create": (c_void_p, c_void_p, Handler, c_void_p, _ERROR),
    "receiver_destroy": (None, c_void_p),
    "receiver_push": (None, c_void_p, c_void_p, c_size_t),
    "receiver_gap": (None, c_void_p),
    "receiver_flush": (None, c_void_p),
    "receiver_want_estimates": (None, c_void_p, c_bool),
    "receiver_want_bursts": (None, c_void_p, c_bool),
    "receiver_want_symbols": (None, c_void_p, c_bool),
    "receiver_count": (c_uint64, c_void_p, c_int),
    "counter_name": (c_char_p, c_int),
    "theory_measure": (cabc_theory_channel, c_void_p, c_void_p, c_size_t, c_double),
    "theory_direct": (c_double, _CHANNEL),
    "theory_ml": (cabc_theory_ber, _CHANNEL),
    "theory_linear": (cabc_theory_ber, c_int, _CHANNEL),
    "theory_sic": (cabc_theory_ber, c_int, _CHANNEL),
    "theory_ofdm": (c_double, _CHANNEL, c_size_t, c_double),
    "theory_flat_rate_hz": (c_double, c_double, c_size_t),
    "theory_ofdm_rate_hz": (c_double, c_double, c_size_t, c_size_t),
}


def _load() -> ctypes.CDLL:
    """Takes the library that lies in the package, or else the system's."""
    own = os.path.join(os.path.dirname(__file__), SONAME)
    try:
        library = ctypes.CDLL(own if os.path.exists(own) else SONAME)
        for name, (result, *arguments) in _FUNCTIONS.items():
            function = getattr(library, "cabc_" + name)
            function.restype, function.argtypes = result, arguments
    except (OSError, AttributeError) as cause:
        raise ImportError(
            f"{cause}; run `make` in cabc's checkout and install this package again, "
            "or run `make install`"
        ) from cause
    return library


lib = _load()
