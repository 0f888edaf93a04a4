"""The HTTP API. `config.api` mounts its routers."""
