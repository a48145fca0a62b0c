"""pip's build backend for this folder (PEP 517).

Setuptools would have to be downloaded first. This needs no network, and packs the libcabc that
`make` built into the wheel, so that the package works without the checkout.
"""

import base64
import hashlib
import os
import re
import sysconfig
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
BUILD = Path(os.environ.get("CABC_BUILD", HERE.parent.parent / "build"))
LIBRARY = BUILD / "python" / "cabc" / "libcabc.so.0"


def _record_line(name: str, contents: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(contents).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(contents)}\n"


def build_wheel(
    wheel_directory: str, config_settings: object = None, metadata_directory: object = None
) -> str:
    sources = [*sorted(HERE.glob("cabc/*.py")), HERE / "cabc" / "py.typed"]
    files = {f"cabc/{path.name}": path.read_bytes() for path in sources}
    tag = "py3-none-any"
    if LIBRARY.exists():
        files[f"cabc/{LIBRARY.name}"] = LIBRARY.read_bytes()
        tag = "py3-none-" + re.sub("[-.]", "_", sysconfig.get_platform())

    version = re.findall('__version__ = "(.*)"', files["cabc/__init__.py"].decode())[0]
    info = f"cabc-{version}.dist-info"
    files[f"{info}/METADATA"] = (
        f"Metadata-Version: 2.1\nName: cabc\nVersion: {version}\n"
        "Summary: Receiver for cooperative ambient backscatter\n"
        "Requires-Python: >=3.8\nRequires-Dist: numpy>=1.21\n"
    ).encode()
    files[f"{info}/WHEEL"] = (
        f"Wheel-Version: 1.0\nGenerator: cabc\nRoot-Is-Purelib: false\nTag: {tag}\n"
    ).encode()
    record = "".join(_record_line(*file) for file in files.items()) + f"{info}/RECORD,,\n"
    files[f"{info}/RECORD"] = record.encode()

    name = f"cabc-{version}-{tag}.whl"
    with zipfile.ZipFile(Path(wheel_directory) / name, "w", zipfile.ZIP_DEFLATED) as wheel:
        for path, contents in files.items():
            wheel.writestr(path, contents)
    return name
