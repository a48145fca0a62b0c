"""Cooperative ambient backscatter: the receiver of `cabc rx`, for numpy arrays.

    result = cabc.decode(numpy.fromfile("air.cf32", numpy.complex64), rate=20e6)
    for message in result.messages:
        print(message.id, message.data)
"""

from . import theory
from ._library import Error, InvalidError
from .events import Burst, Estimates, Frame, Message, Result, Symbols
from .receiver import Receiver, decode

__version__ = "0.1.0"
__all__ = [
    "Burst",
    "Error",
    "Estimates",
    "Frame",
    "InvalidError",
    "Message",
    "Receiver",
    "Result",
    "Symbols",
    "decode",
    "theory",
]
