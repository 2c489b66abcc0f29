"""From notebooks to what readers open: stored outputs, JupyterLab, the site and the PDF."""
