"""Builds lunguard for a cached kernel and runs it in QEMU."""
