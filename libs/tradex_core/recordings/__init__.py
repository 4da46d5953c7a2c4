"""Recorded markets: another venue's book, message by message, as commands for the engine.

a format's reader -> Tracker -> Recording -> Player (a backtest, `tradex match`) or the OMS (`tradex send`)
"""
