"""What we believe about images before we measure them: that they are mostly flat."""

from .differences import gradient, gradient_transpose
from .variation import total_variation, tv_gradient

__all__ = ["gradient", "gradient_transpose", "total_variation", "tv_gradient"]
