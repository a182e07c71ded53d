"""Zap's AWS stack on this machine: template.yaml and the real binaries, on the ministack emulator."""
