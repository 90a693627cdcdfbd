"""Names that a release offered and today's code no longer has, kept for programs written against that release.

`names.MOVED` says where each one lives now. Where its signature changed, that is an adapter in this package. Nothing
else in the product uses them.
"""
