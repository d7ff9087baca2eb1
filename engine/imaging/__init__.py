"""From k-space to metabolite maps."""
