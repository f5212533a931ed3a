"""Disk squirmers in Stokes flow through disordered porous media."""
