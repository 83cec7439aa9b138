"""The long simulations behind docs/validation.md. Run them with `make validate`."""
