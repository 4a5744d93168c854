"""Maximum likelihood for the population size, selection, the rates or the time scale."""
