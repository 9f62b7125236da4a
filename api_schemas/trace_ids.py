"""How a request names a stored trace."""

from typing import Annotated

from pydantic import Field

TraceId = Annotated[
    str, Field(strict=True, pattern="^[0-9a-f]{64}$", description="From POST /v1/traces.")
]
