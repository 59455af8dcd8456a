"""The pressure at the depths and ranges that were asked for."""
