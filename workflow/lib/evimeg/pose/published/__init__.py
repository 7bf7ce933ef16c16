"""The searches of Duque (2019) and Martínez-Vargas et al. (2016), as published."""
