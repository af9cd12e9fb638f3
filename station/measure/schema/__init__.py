"""Defines what recipe and bench files may say."""
