"""What the other packages may use, beside the public names. Programs may not rely on it."""

from mvrfast.report._command_pages import analyze_page, dependence_page, joint_page, regularize_page
from mvrfast.report._comparison_page import comparison_page
from mvrfast.report._figure_files import FIGURE_PREFIX, figure_files
from mvrfast.report._findings import finding, n_up, screen_finding
from mvrfast.report._methods import describe_comparison
from mvrfast.report._sections import stabilization, what_was_read
from mvrfast.report._sizes import MOST_LISTED, is_large, most_called
from mvrfast.report._templates import filled
from mvrfast.report._top_features import feature_ids

__all__ = [
    "FIGURE_PREFIX",
    "MOST_LISTED",
    "analyze_page",
    "comparison_page",
    "dependence_page",
    "describe_comparison",
    "feature_ids",
    "figure_files",
    "filled",
    "finding",
    "is_large",
    "joint_page",
    "most_called",
    "n_up",
    "regularize_page",
    "screen_finding",
    "stabilization",
    "what_was_read",
]
