"""The thread that removes what is no longer wanted, and gives its room back to the disk."""

from contextlib import suppress

from service.jobs.dataset_files import DatasetFiles
from service.jobs.loop import Loop
from service.settings import Settings
from service.store.errors import RefusedError
from service.store.store import Store

_TICK_SECONDS = 15
_PAUSE_SECONDS = 0.2  # so that many deletions in a row are cleaned up together


class Cleaner(Loop):
    def __init__(self, settings: Settings, store: Store, files: DatasetFiles) -> None:
        self._store, self._files, self._lifetime = store, files, settings.result_days * 86400
        super().__init__("cleaner", min(self._lifetime / 4, _TICK_SECONDS))

    def step(self) -> None:
        """On a full disk one part may fail until another has made room."""
        self._files.remove_unused()
        for part in (self._expire, self._store.remove_unused, self._store.database.give_back_space):
            with suppress(RefusedError):
                part()
        self.closing.wait(_PAUSE_SECONDS)

    def _expire(self) -> None:
        self._store.jobs.expire(self._lifetime)
