"""What users hold: models, samples, units, laws and posteriors. The engine does their work."""
