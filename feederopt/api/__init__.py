"""The functions of the public API. Import them from `feederopt`."""
