"""The interior-point method for real problems. Start reading at ``homogeneous.py``."""
