"""Figures, drawn without a display. Each function returns a Matplotlib `Figure`."""
