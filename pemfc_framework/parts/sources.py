"""Works that several parts cite."""

PAPER = (
    "A. Kulikovsky and T. Reshetenko, A model for water transport in the membrane and an impedance "
    "spectroscopy study of the effect of relative humidity on PEM fuel cell parameters, "
    "arXiv:2601.09915 (2026)"
)

# Where the priors come from. Neither is a survey of cells: the validation page says how they were checked.
FROM_THE_PAPER = (
    "Our judgement, spanning the values fitted in arXiv:2601.09915 and their change with the current"
)
FROM_CELLS = "Our judgement, from fits to the cells of P. Schneider et al., doi:10.6084/m9.figshare.25450177"
FROM_PRACTICE = "Our judgement of the range in which laboratories run cells"
