"""Carry plugins to a launcher's workers."""

import os
from typing import Any

from alpframe.registry import code_digest, components, plugin_files
from alpframe.running.config.settings import Settings
from alpframe.running.provenance import components_in_use


class TravellingPlugins:
    """Unpickling this registers the plugins in a worker, before it composes its job."""

    def __init__(self) -> None:
        self.files = plugin_files.plugin_paths(os.environ.get(plugin_files.VARIABLE, ""))
        self.defined_here: list[Any] = []
        """Those of a notebook or a script, which no other process can look up."""
        self.digests: dict[tuple[str, str], str | None] = {}
        """Of their code, taken once, since jobs may change the variables that it names."""

    def pack_for(self, settings: Settings) -> None:
        """Take along what a job needs."""
        needed = {each for group in components_in_use(settings).values() for each in group}
        for entry in components.session_entries():
            if entry[:2] in needed - self.digests.keys():
                self.defined_here.append(entry)
                self.digests[entry[:2]] = code_digest(*entry[:2])

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self.files:
            os.environ[plugin_files.VARIABLE] = os.pathsep.join(map(str, self.files))
        components.adopt(self.defined_here)
