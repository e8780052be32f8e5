"""Which hljax this is. A checkout changes while its version number stands."""

import hashlib
from pathlib import Path


def digest_on_disk() -> str:
    digest, package = hashlib.sha256(), Path(__file__).parents[1]
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


DIGEST = digest_on_disk()  # At once, since the files may be updated under a process that runs for days.
