"""Figures of results and fits. They need matplotlib, and leave its global state alone.

Each function returns its Figure, which a notebook shows. Given a ``path``, it also writes a PNG,
PDF or SVG file. Given ``axes``, one for each panel, it draws on those and not on a new figure.
"""

from .bodies import plot_body as plot_body
from .channels import plot_channel as plot_channel
from .fits import plot_fit as plot_fit
from .histories import plot_history as plot_history
from .profiles import plot_profile as plot_profile
from .tables import plot_table as plot_table
