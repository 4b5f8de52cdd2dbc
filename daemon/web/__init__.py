"""The live page, `/metrics` and `/healthz`. Only `config` is imported while the page is off."""
