"""The durable queue: members run on Dask workers, and the server stores and joins what they give."""
