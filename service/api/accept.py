"""The Accept header."""

from fastapi import Request


def wants_csv(request: Request) -> bool:
    """Return whether the client would rather have CSV than JSON."""
    weights = {}
    for entry in ",".join(request.headers.getlist("accept")).lower().replace(" ", "").split(","):
        weight = entry.partition(";q=")[2].partition(";")[0]
        is_number = weight.isascii() and weight.replace(".", "", 1).isdecimal()
        weights[entry.partition(";")[0]] = float(weight) if is_number else 1.0
    csv = weights.get("text/csv", 0.0)
    return csv > 0 and csv >= weights.get("application/json", 0.0)
