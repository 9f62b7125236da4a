"""The answer of /v1/limits."""

from pydantic import Field

from api_schemas.limits import RequestLimits
from api_schemas.traces import TraceLimits


class ServiceLimits(RequestLimits, TraceLimits):
    """Every limit of this service. A `too_large` problem names one of these."""

    matrix_order: int = Field(description="States in one level of an exact method's chain.")
    estimated_seconds: int = Field(description="Estimated time of an exact solution.")
    estimated_megabytes: int = Field(description="Estimated memory of an exact solution.")
    simulation_steps: int = Field(description="Changes of phase for each simulated customer.")
    sampled_window: int = Field(description="A window, in mean times, that must be sampled.")
    job_seconds: float = Field(description="Running time after which a job is `timed_out`.")
    job_megabytes: int = Field(description="Memory after which a job is `too_large`.")
    requests_per_minute: int = Field(description="Calls with one API key, at one API process.")
    result_seconds: int = Field(description="How long a finished job is kept.")
    queued_jobs: int = Field(description="Waiting jobs past which new ones get `busy`.")
    attempts: int = Field(description="Deaths of its worker after which a job is `worker_lost`.")
