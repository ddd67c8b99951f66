"""Gaussian mixtures, trees and transforms, and the steps that train and align with them."""
