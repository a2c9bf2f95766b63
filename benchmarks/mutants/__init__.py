"""Measuring `seqval validate` by planting faults in seqval. docs/evidence.md gives the method.

Nothing here imports seqval outside a child process, which must be free to load it with faults planted.
"""
