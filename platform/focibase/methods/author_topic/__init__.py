"""The author-topic model of activation images (Ngo et al. 2016, 2019).

Equation numbers are those of the appendices of Ngo et al.'s paper on heterogeneity.
"""
