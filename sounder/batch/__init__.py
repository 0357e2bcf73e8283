"""Independent jobs, on this machine's cores or on a Dask cluster, with the same results either way."""

from sounder.batch.jobs import Failure

__all__ = ["Failure"]
