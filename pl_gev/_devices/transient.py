"""What an error from a request to a provider says: whether to try again, and whether it arrived."""

from collections.abc import Iterator
from typing import Any

# By name, so that no provider's package need be imported. Python, requests and botocore.
_OF_THE_NETWORK = {
    "ConnectionError",
    "TimeoutError",
    "Timeout",
    "ChunkedEncodingError",
    "HTTPClientError",
}
_NO_ANSWER = -1
# No answer at all, a timeout, too many requests, and faults of the server or of its proxy.
_TRANSIENT_STATUSES = {_NO_ANSWER, 408, 429, 500, 502, 503, 504, 520, 521, 522, 523, 524}


def is_transient(error: BaseException, handled: BaseException | None = None) -> bool:
    """``handled`` is an error that the caller was handling, and which has no bearing on this."""
    return http_status(error, handled) in _TRANSIENT_STATUSES


def was_refused(error: BaseException, handled: BaseException | None = None) -> bool:
    """Whether a submission is sure to have made no job: it never left, or was turned down."""
    status = http_status(error, handled)
    return status is None or (400 <= status < 500 and status != 408)


def http_status(error: BaseException, handled: BaseException | None = None) -> int | None:
    """None if the error does not come from a request."""
    for link in _chain(error, handled):
        if _OF_THE_NETWORK.intersection(cls.__name__ for cls in type(link).__mro__):
            return _NO_ANSWER
        response: Any = getattr(link, "response", None)
        if isinstance(response, dict):
            return response.get("ResponseMetadata", {}).get("HTTPStatusCode")
        if status := getattr(link, "status_code", None) or getattr(response, "status_code", None):
            return int(status)
    return None


def _chain(error: BaseException | None, handled: BaseException | None) -> Iterator[Exception]:
    """Clients wrap the network's errors in their own."""
    while isinstance(error, Exception) and error is not handled:
        yield error
        error = error.__cause__ or error.__context__
