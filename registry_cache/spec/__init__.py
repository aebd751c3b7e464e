"""The specification's own descriptions of bits and flags types, installed on request."""
