"""Models, data and laws: the checked, public face of the representations."""
