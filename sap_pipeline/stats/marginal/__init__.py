"""Models without random effects, solved by estimating equations, and sandwich errors for them.

R replicates, n participants in G independent units, T visits, and r coefficients in the basis of a `Span`.
"""
