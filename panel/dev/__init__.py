"""`./run dev`: the product with DEBUG on, restarted whenever its code changes.

Only that command chooses `panel.dev.settings`. No variable turns DEBUG on in `panel.settings`, and the wheel leaves
this package out.
"""
