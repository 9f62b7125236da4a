"""What an analysis is. The API, the workers and the command line all run it the same way."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from pydantic import ValidationError

from api_schemas.fields import Request, Result
from queueing.errors import NotConverged
from queueing.progress import Progress

RequestT = TypeVar("RequestT", bound=Request)


@dataclass(frozen=True)
class Work:
    """A checked request that is ready to run, and the seconds it is expected to take."""

    seconds: float
    compute: Callable[[Progress], Result]

    def run(self, progress: Progress) -> Result:
        """Return the result, or raise a ModelError."""
        try:
            # Overflow ends in a number that is not finite, which no Result accepts.
            with np.errstate(all="ignore"):
                return self.compute(progress)
        except (ArithmeticError, np.linalg.LinAlgError, ValidationError) as error:
            raise NotConverged(
                "A result is beyond the range of double precision. Bring the fastest and slowest "
                "rates of the model closer together."
            ) from error


@dataclass(frozen=True)
class Analysis(Generic[RequestT]):
    """The `name` in its route, its `request` and `result`, and the `planner` of its work."""

    name: str
    request: type[RequestT]
    result: type[Result]
    planner: Callable[[RequestT], Work]

    def prepare(self, request: RequestT) -> Work:
        """Check the request and cost it, quickly. Raises a ModelError if it gets no answer."""
        with np.errstate(all="ignore"):
            return self.planner(request)
