"""Several stations: departure processes, tandems and closed cycles."""
