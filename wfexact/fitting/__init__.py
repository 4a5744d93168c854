"""Maximum likelihood for δ, δ′, the time scale or the population size."""
