"""Running tasks in worker processes."""

from typing import TYPE_CHECKING

from vagus._lazy import on_first_use

if TYPE_CHECKING:
    from vagus._execute.pool import Pool
    from vagus._execute.progress import counting, duration, say
    from vagus._execute.sharing import on_disk
    from vagus._execute.workers import Workers, start_workers
else:
    on_first_use(globals())
