"""A connection to a Dask scheduler."""

from typing import Any

from instances.errors import InputError, import_extra


def connect(address: str) -> Any:
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
    try:
        client.wait_for_workers(1, timeout=60)
    except TimeoutError as error:
        client.close()
        raise InputError(f"the Dask scheduler at {address} has no worker") from error
    return client
