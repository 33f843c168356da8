"""One recording through a chain, label-blind and cached."""

from typing import TYPE_CHECKING

from vagus._lazy import on_first_use

if TYPE_CHECKING:
    from vagus._extract.chain import blinded, preprocess, run_chain
    from vagus._extract.facts import acquisition, copies_among, twin_digest
    from vagus._extract.files import (
        advice_on_picking,
        entries_of,
        files_in,
        naming,
        pickers,
        read,
        reader_for,
        recognised,
    )
    from vagus._extract.memory import as_recording, list_frame
    from vagus._extract.profiles import Profile, profile_job, profile_of
    from vagus._extract.ready_made import ready_made_block
    from vagus._extract.recording import (
        Block,
        Extracted,
        Job,
        KeyedChain,
        example_of,
        extract_job,
        files_of,
        from_cache,
        load_entry,
    )
    from vagus._extract.windows import Rows
else:
    on_first_use(globals())
