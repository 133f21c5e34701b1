"""Every forecaster, and the registry that names them."""
