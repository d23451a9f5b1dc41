"""Draw a shift's zones under the operator's rules."""
