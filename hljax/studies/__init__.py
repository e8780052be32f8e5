"""Monte Carlo studies, and the engine that runs them."""
