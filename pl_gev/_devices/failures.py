"""Telling an error that may pass from one that will come again."""

from typing import Any

# By name, so that no provider's package need be imported. Python, requests, botocore, Qiskit, IonQ.
_TRANSIENT = {
    "ConnectionError",
    "TimeoutError",
    "Timeout",
    "ChunkedEncodingError",
    "HTTPClientError",
    "JobError",
    "JobTimeoutError",
    "JobExecutionError",
    "JobFailed",
}
_TRANSIENT_CODES = {"ThrottlingException", "InternalServiceException"}
# No answer at all, a timeout, too many requests, and faults of the server.
_TRANSIENT_STATUSES = {-1, 408, 429, 500, 502, 503, 504}


class JobFailed(RuntimeError):
    """For a provider that reports a failed job without an error of its own."""

    def __init__(self, message: str, partial: list[Any] | None = None) -> None:
        super().__init__(message)
        #: If some circuits did run: the job's results, with NaN for the others.
        self.partial = partial


def is_transient(error: BaseException | None) -> bool:
    while isinstance(error, Exception):  # clients wrap the network's errors in their own
        if _TRANSIENT.intersection(cls.__name__ for cls in type(error).__mro__):
            return True
        response: Any = getattr(error, "response", None)
        if isinstance(response, dict):
            return response.get("Error", {}).get("Code") in _TRANSIENT_CODES
        status = getattr(error, "status_code", None) or getattr(response, "status_code", None)
        if status is not None:
            return status in _TRANSIENT_STATUSES
        error = error.__cause__ or error.__context__
    return False
