"""`emul replay`: pictures of a trace. It reads the trace and nothing else.

A `Viewer` holds what the user is looking at, and a `Screen` turns that into a `Canvas` of cells. The
terminal UI, the printed text and the SVG all show that one canvas.
"""
