"""A user's code, bundled with the modules and data that it uses, so that it runs anywhere."""

from sweeps.inputs.plugins.bundling import bundle, bundle_object, is_plugin, watch_files
from sweeps.inputs.plugins.loading import Bundle
from sweeps.inputs.plugins.origins import is_own_module, library_versions

__all__ = [
    "Bundle",
    "bundle",
    "bundle_object",
    "is_own_module",
    "is_plugin",
    "library_versions",
    "watch_files",
]
