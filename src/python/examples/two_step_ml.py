"""The paper's two-step ML detector in numpy, checked against cabc's own.

    cabc synth -o air.cf32 --waveform ofdm --packets 5 --snr 12 --tag-level -22
    cabc rx air.cf32 --waveform ofdm --detector ml --symbols symbols.npy --estimates estimates.npy
    python3 two_step_ml.py symbols.npy estimates.npy
"""

import sys
from typing import Any, Tuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def nearest_point(x: Array, bits: int) -> Array:
    """Slices to BPSK, or to a square QAM of unit mean power."""
    if bits == 1:
        return np.where(x.real < 0, -1.0, 1.0)
    top = 2 ** (bits // 2) - 1
    step = np.sqrt(3 / (2 * (2**bits - 1)))
    i, q = (np.clip(2 * np.floor(axis / step / 2) + 1, -top, top) for axis in (x.real, x.imag))
    return np.asarray(step * (i + 1j * q))


def two_step_ml(y: Array, h_direct: Array, h_tag: Array, bits: int) -> Tuple[Array, Array]:
    """Takes symbols by antennas by subcarriers, and returns the tag's chips and the source."""
    h = np.stack([h_direct + h_tag, h_direct - h_tag])
    # Step 1: under each tag state, combine the antennas and slice each subcarrier alone.
    s = nearest_point((h.conj() * y).sum(2) / ((abs(h) ** 2).sum(2) + 1e-30), bits)
    # Step 2: take the state whose best source symbols leave the smaller distance.
    state = (abs(y - h * s[:, :, np.newaxis]) ** 2).sum((2, 3)).argmin(0)
    return 1 - 2 * state, s[state, np.arange(len(y))]


def main(symbols_path: str, estimates_path: str) -> None:
    symbols = np.load(symbols_path, mmap_mode="r")
    same_chips, same_points = [], []
    for packet in np.load(estimates_path):
        rows = symbols[(symbols["sample"] == packet["sample"]) & symbols["has_tag"]]
        rows = rows[rows["chip"] < packet["chip_count"]]
        if len(rows) > 0:
            bits = int(rows["source_bits"][0])
            chips, source = two_step_ml(rows["received"], rows["h_direct"], rows["h_tag"], bits)
            same_chips += list(chips == np.sign(packet["chips"][rows["chip"]]))
            # Unused subcarriers are 0, and Wi-Fi's pilots are real whatever the data's modulation.
            used = (rows["source"].real if bits == 1 else rows["source"].imag) != 0
            same_points += list(abs(source - rows["source"])[used] < 1e-3)
    print(f"{sum(same_chips)} of {len(same_chips)} chips agree with cabc's")
    print(f"{sum(same_points)} of {len(same_points)} source symbols agree with the decoded ones")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2])
