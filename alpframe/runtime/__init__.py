"""Threads, memory, progress and parameter checks shared by the numerical layers."""
