"""Stores the same samples in many ways, with NumPy, SciPy and Python's own libraries.

Each file in good/ is named ANTENNAS_BITS_description: its values, as read, are the whole numbers
over 2^BITS. Those in bad/ must be refused or warned of.
"""

import bz2
import csv
import gzip
import io
import json
import lzma
import struct
import tarfile
import zipfile
import zlib
from pathlib import Path

import numpy as np
from scipy.io import savemat

SAMPLES = 3000


def pairs(antennas, count=SAMPLES):
    """Whole numbers, by sample, antenna, and I or Q."""
    n, m, part = np.ogrid[:count, :antennas, :2]
    return (31 * n * n + 577 * m + 211 * part * (n + 1)) % 2003 - 1001


def iq(antennas, count=SAMPLES):
    return pairs(antennas, count) @ [1, 1j]


ONE = iq(1)[:, 0]
ROWS = pairs(1)[:, 0]
CS16 = ROWS.astype("<i2").tobytes()


def put(path, contents):
    Path(path).write_bytes(contents)


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def numpy_files():
    for order in "CF":
        arrays = {
            "3_0_time_first": iq(3).astype("<c8"),
            "2_0_time_last": iq(2).T.astype(">c16"),
            "1_15_pairs": ROWS.astype("<i2"),
            "1_0_planes": ROWS.T.astype(">f4"),
            "2_15_columns": pairs(2).reshape(-1, 4).astype(">i2"),
            "2_0_rows": pairs(2).reshape(-1, 4).T,
            "2_0_nmp": pairs(2).astype("f8"),
            "2_31_mnp": pairs(2).transpose(1, 0, 2).astype("i4"),
            "3_0_pnm": pairs(3).transpose(2, 0, 1).astype("f4"),
            "8_0_npm": pairs(8).transpose(0, 2, 1).astype("f4"),
        }
        for name, array in arrays.items():
            np.save(f"good/{name}_{order}.npy", np.asarray(array, order=order))
    np.save("good/1_0_vector.npy", ONE)
    np.save("good/1_0_padded_axes.npy", ONE[None, :, None])
    np.save("good/1_15_records.npy", np.frombuffer(CS16, [("re", "<i2"), ("im", "<i2")]))
    put("good/1_0_version_2.npy", saved(np.lib.format.write_array, ONE, version=(2, 0)))
    put("good/1_0_misnamed.cs16", saved(np.save, ONE))
    np.savez("good/1_0_with_settings.npz", fs=20e6, rx=ONE)
    np.savez_compressed("good/2_0_packed.npz", iq(2).T.copy())
    np.savez("bad/two.npz", a=iq(1), b=iq(2))
    np.save("bad/packets.npy", ONE.reshape(30, 100))
    np.save("bad/three_columns.npy", np.zeros((SAMPLES, 3)))
    np.save("bad/half.npy", ROWS.astype("f2"))
    np.save("bad/real.npy", ROWS.ravel().astype("f4"))
    put("bad/twice.npy", 2 * saved(np.save, ONE))
    put("bad/short.npy", saved(np.save, ONE)[:-16])
    put("bad/short_planes.npy", saved(np.save, iq(2).T.copy())[:-16])


def matlab_files():
    for packed in (False, True):
        workspaces = {
            "1_0_row": {"note": "text", "t": np.arange(SAMPLES), "rx": ONE},
            "3_0_columns": {"rx": iq(3).astype("c8")},
            "2_0_rows": {"rx": iq(2).T},
            "1_15_pairs": {"x": ROWS.astype("i2")},
            "2_0_cube": {"x": pairs(2).astype("f8")},
            "1_0_parts": {"Q": ONE.imag, "I": ONE.real},
        }
        for name, workspace in workspaces.items():
            savemat(f"good/{name}_{packed}.mat", workspace, do_compression=packed)
    savemat("good/1_0_version_4.mat", {"rx": ONE}, format="4")
    long = iq(2, 300000).astype("c8")
    savemat("long.mat", {"rx": long, "Fs": 25000000, "fc": 2.437e9})
    savemat("long_rows.mat", {"rx": long.T})
    savemat("long_version_4.mat", {"rx": long.T}, format="4")
    savemat("bad/two.mat", {"tx": iq(1), "rx": iq(2)})
    savemat("bad/struct.mat", {"s": {"rx": ONE}})
    put("bad/short.mat", saved(savemat, {"rx": ONE})[:-100])


def table(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def text_files():
    plain = table(ROWS)
    commas = [[f"{v / 16}".replace(".", ",") for v in row] for row in ROWS]
    timed = [(f"{n / 20e6:.3E}", n, *row) for n, row in enumerate(ROWS)]
    texts = {
        "1_0_bladerf.csv": "".join(f"{i}, {q}\n" for i, q in ROWS),
        "1_0_excel.csv": "\ufeffI,Q\r\n" + plain + ",\r\n,\r\n",
        "1_0_mac.csv": table(ROWS, lineterminator="\r").rstrip(),
        "1_0_titles.csv": "sep=,\nCapture 7, µV\nRate,20000000\n\nre,im\n" + plain,
        "1_0_time.csv": table([("t", "n", "a", "b"), *timed]),
        "1_0_q_first.csv": table([("Q", "I"), *ROWS[:, ::-1]]),
        "1_0_minus_sign.csv": plain.replace("-", "\u2212"),
        "1_4_semicolons.csv": table(commas, delimiter=";"),
        "1_4_quoted.csv": table(commas),
        "1_4_spaces.dat": table(commas, delimiter=" "),
        "1_0_matlab.txt": "".join(f"{z.real:g} + {z.imag:g}i\n" for z in ONE).replace("+ -", "- "),
        "2_0_four_columns.tsv": table(pairs(2).reshape(-1, 4), delimiter="\t"),
    }
    for name, text in texts.items():
        put(f"good/{name}", text.encode())
    put("good/1_0_unicode_text.txt", ("I\tQ\r\n" + table(ROWS, delimiter="\t")).encode("utf-16"))
    put("good/1_0_code_page.csv",
        ("I (µV);Q (µV)\r\n" + table(ROWS, delimiter=";")).encode("cp1252"))
    np.savetxt("good/2_0_savetxt.txt", iq(2), header="two antennas")
    lines = plain.splitlines()
    faults = {
        "cell.csv": "\n".join([*lines[:1999], "#NUM!,4", *lines[1999:]]),
        "ragged.csv": "\n".join([*lines[:9], "4", *lines[9:]]),
        "first.csv": "I,Q\n#N/A,4\n" + plain,
        "no_q.csv": "I,Q\n" + "".join(f"{i},\n" for i, _ in ROWS),
        "last.csv": plain + "17,",
        "thousands.csv": table([[f"{v:,}".replace(",", ".") for v in r] for r in ROWS],
                               delimiter=";"),
        "commas.csv": "".join(",".join(row) + "\n" for row in commas),
        "three.csv": table(np.c_[abs(ONE), ROWS]),
        "one_line.csv": ",".join(lines),
    }
    for name, text in faults.items():
        put(f"bad/{name}", text.encode())


def sdrangel_files():
    for bits, kind in ((16, "<i2"), (24, "<i4")):
        header = struct.pack("<IQQII", 25000000, 2437000000, 0, bits, 0)
        header += struct.pack("<I", zlib.crc32(header))
        put(f"good/1_{bits - 1}_sdrangel.sdriq", header + ROWS.astype(kind).tobytes())


def chunk(name, contents):
    return name + struct.pack("<I", len(contents)) + contents + b"\0" * (len(contents) % 2)


def wav_files():
    start = b"WAVE" + chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, 20000000, 80000000, 4, 16))
    parts = [chunk(b"data", CS16[at:at + 1000]) for at in range(0, len(CS16), 1000)]
    kiwi = chunk(b"RIFF", start + b"".join(chunk(b"kiwi", bytes(9)) + part for part in parts))
    put("good/1_15_kiwi.wav", kiwi)
    put("good/1_15_kiwi.wav.gz", gzip.compress(kiwi))
    put("good/1_15_adjacent.wav", chunk(b"RIFF", start + b"".join(parts) + chunk(b"LIST", b"1234")))
    put("bad/joined.wav", 2 * chunk(b"RIFF", start + chunk(b"data", CS16)))


def tar(members, mode="w"):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode=mode) as archive:
        for name, contents in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(contents)
            archive.addfile(info, io.BytesIO(contents))
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in members.items():
            archive.writestr(name, contents)
    return file.getvalue()


def packed_files():
    meta = json.dumps({"global": {"core:datatype": "ci16_le"}}).encode()
    sigmf = {"a/a.sigmf-data": CS16, "a/._a.sigmf-meta": bytes(9), "a/a.sigmf-meta": meta}
    put("good/1_15_raw.cs16.gz", gzip.compress(CS16[:5001]) + gzip.compress(CS16[5001:]))
    put("good/1_15_raw.cs16.xz", lzma.compress(CS16))
    put("good/1_15_raw.cs16.bz2", bz2.compress(CS16))
    put("good/1_15_sigmf.sigmf.xz", tar(sigmf, "w:xz"))
    put("good/1_15_sigmf.zip", zipped(sigmf))
    put("good/1_15_notes.tgz", tar({"README.txt": b"notes\n" * 999, "x/a.cs16": CS16}, "w:gz"))
    put("good/1_15_nested.tar", tar({"a.cs16.gz": gzip.compress(CS16)}))
    put("good/1_0_text.csv.gz", gzip.compress(table(ROWS).encode()))
    put("good/1_0_matlab.zip", zipped({"a.mat": saved(savemat, {"rx": ONE})}))
    put("pair.sigmf-meta", meta)
    put("pair.sigmf-data.gz", gzip.compress(CS16))
    put("bad/short.cs16.gz", gzip.compress(np.random.default_rng(1).bytes(400000))[:300000])
    put("bad/sheet.xlsx", zipped({"[Content_Types].xml": b"<Types/>"}))
    put("bad/crowd.zip", zipped({f"{i}.cs16": b"" for i in range(4097)}))
    put("bad/layers.tar", tar({"b.tar": tar({"c.tar": tar({"d.tar": tar({"e.cs16": CS16})})})}))


Path("good").mkdir()
Path("bad").mkdir()
numpy_files()
matlab_files()
text_files()
sdrangel_files()
wav_files()
packed_files()
