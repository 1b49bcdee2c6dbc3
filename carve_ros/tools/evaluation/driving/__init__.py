"""Puts whole recorded drives to the cycle: is it quiet beside a safe driver, and can it drive?"""
