"""The methods under an extension. `methods` is their outline."""
