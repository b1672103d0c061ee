"""Many analyses at once, on this machine or on a cluster."""

from mvrfast.batch._batch import run_batch
from mvrfast.batch._result import BatchResult, JobResult

__all__ = ["BatchResult", "JobResult", "run_batch"]
