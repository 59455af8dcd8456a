"""All that a server keeps in its database."""

from service.settings import Settings
from service.store.contents import Contents
from service.store.database import Database
from service.store.datasets import DatasetStore
from service.store.jobs import JobStore
from service.store.results import remove_unused_results
from service.store.tables import TableCache
from service.store.tasks import TaskQueue


class Store:
    def __init__(self, settings: Settings) -> None:
        self.database = database = Database(settings)
        self.contents = Contents(database)
        self.tables, self.jobs = TableCache(database), JobStore(database)
        self.tasks = TaskQueue(database, self.contents, settings.lease_seconds)
        self.datasets = DatasetStore(database, self.contents)

    def remove_unused(self) -> None:
        """Remove the results and pieces that no job or dataset refers to."""
        remove_unused_results(self.database)
        self.contents.remove_unused()
