"""Confidence and credible intervals as pure JAX functions, so that a study can score them."""
