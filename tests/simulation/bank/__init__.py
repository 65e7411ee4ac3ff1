"""The gateway and the banks behind it."""
