"""Method "dmd": the procedure of Mauroy and Hendrickx (2017). See docs/article.md."""

from netspectra.dmd.checks import check_dmd
from netspectra.dmd.procedure import identify_by_dmd

__all__ = ["check_dmd", "identify_by_dmd"]
