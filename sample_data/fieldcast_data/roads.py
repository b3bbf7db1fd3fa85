"""Approximate courses of three highways, as (longitude, latitude) of towns along them."""

INTERSTATE_90 = (
    (-122.33, 47.59),  # Seattle
    (-122.16, 47.58),
    (-122.03, 47.53),  # Issaquah
    (-121.89, 47.51),
    (-121.78, 47.47),  # North Bend
    (-121.62, 47.43),
    (-121.49, 47.40),
    (-121.42, 47.425),  # Snoqualmie Pass
    (-121.34, 47.33),
    (-121.18, 47.24),  # Easton
    (-120.94, 47.19),  # Cle Elum
    (-120.73, 47.09),
    (-120.55, 46.97),  # Ellensburg
)
A3 = (
    (7.02, 50.95),  # Cologne
    (7.15, 50.90),
    (7.24, 50.80),  # Siegburg
    (7.34, 50.65),
    (7.52, 50.56),
    (7.67, 50.48),  # Dernbach
    (7.83, 50.45),  # Montabaur
    (8.08, 50.39),  # Limburg
    (8.24, 50.22),  # Idstein
    (8.34, 50.11),
    (8.40, 50.05),  # Wiesbaden
    (8.52, 50.04),
    (8.67, 50.07),  # Frankfurt
)
BR_040 = (
    (-46.87, -17.22),  # Paracatu
    (-46.17, -17.74),  # João Pinheiro
    (-45.24, -18.21),  # Três Marias
    (-44.90, -18.76),  # Felixlândia
    (-44.25, -19.47),  # Sete Lagoas
    (-43.94, -19.92),  # Belo Horizonte
    (-43.79, -20.66),  # Conselheiro Lafaiete
    (-43.77, -21.23),  # Barbacena
    (-43.35, -21.76),  # Juiz de Fora
)
