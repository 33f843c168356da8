"""Cache keys, and the values stored under them."""

from typing import TYPE_CHECKING

from vagus._lazy import on_first_use

if TYPE_CHECKING:
    from vagus._cache.fingerprints import (
        SETTLED_NS,
        SMALL_BYTES,
        core_code,
        digest,
        distributions_of,
        file_digest,
        fingerprint,
        installed_version,
        package_code,
        plugin_code,
        versions_of,
    )
    from vagus._cache.store import AREAS, Store, cache_folder, limit_bytes
else:
    on_first_use(globals())
