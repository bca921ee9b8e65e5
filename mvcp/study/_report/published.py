"""The figures of Tang et al. (2022), under our names. Its MVCP-GW is our method `paper`."""

_MVCP_GW = {
    "rmse": 0.098,  # "m" in the text, "m²" in Table 1; metres is the harder reading
    "seconds": 0.58,
    "fluctuation": 0.04,
    "reconvergence": 0.4,
    "static_error": 0.13,
    "car_error": 0.15,
}
PUBLISHED = {
    "mvcp": _MVCP_GW,
    "paper": _MVCP_GW,
    "SOCP": {"rmse": 0.317, "seconds": 0.94, "fluctuation": 0.13, "reconvergence": 0.6},
    "FGCP": {"rmse": 0.215, "seconds": 1.84, "fluctuation": 0.10, "reconvergence": 0.8},
    "NNCP": {"rmse": 0.126, "seconds": 1.62, "fluctuation": 0.06, "reconvergence": 0.8},
}
