"""Works that the closures cite. "As coded in" names the implementation from which a formula was read."""

SPRINGER = "T. E. Springer, T. A. Zawodzinski and S. Gottesfeld, J. Electrochem. Soc. 138, 2334 (1991)"
HINATSU = "J. T. Hinatsu, M. Mizuhata and H. Takenaka, J. Electrochem. Soc. 141, 1493 (1994)"
KULIKOVSKY = "A. A. Kulikovsky, J. Electrochem. Soc. 150, A1432 (2003)"
MOTUPALLY = "S. Motupally, A. J. Becker and J. W. Weidner, J. Electrochem. Soc. 147, 3171 (2000)"
VETTER = "R. Vetter and J. O. Schumacher, Comput. Phys. Commun. 234, 223 (2019)"
VAN_GENUCHTEN = "M. Th. van Genuchten, Soil Sci. Soc. Am. J. 44, 892 (1980)"
BROOKS_COREY = "R. H. Brooks and A. T. Corey, Hydraulic properties of porous media, Hydrology Papers (1964)"
