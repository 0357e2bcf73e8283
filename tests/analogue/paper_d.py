"""The indoor campaign of Kwon, Ha and Park, "Experimental Analyses of Delay Spread and Path Loss of 2 GHz
Wave Propagation in a Building" (1998), with the transmitter on the fifth floor."""

from importlib.resources import files

# Table 1, by floor, in ns.
SPREADS_NS = {
    1: (16.94, 8.81, 15.94, 28.85, 7.14, 6.53, 9.41, 18.77, 25.54, 14.02, 14.86, 10.41, 22.92, 13.81, 24.04),
    2: (6.01, 26.24, 52.10, 13.55, 10.13, 12.06, 9.00, 13.13, 7.77, 6.52, 11.36, 28.41, 10.39, 26.2, 7.83),
    3: (5.8, 27.04, 9.03, 24.37, 10.19, 23.63, 9.46, 10.11, 5.88, 9.36, 22.44, 9.29, 10.39, 21.76, 9.83),
    4: (24.74, 7.66, 8.60, 7.42, 7.45, 14.23, 9.99, 9.21, 15.83, 14.06, 9.12, 9.90, 9.05, 9.23, 12.7),
}
MEANS_NS = {1: 15.87, 2: 16.05, 3: 13.91, 4: 11.28}
# Equations 10 to 13: slope and intercept of the loss over that at 1 m, in dB.
LINES_DB = {4: (17.71, 10.50), 3: (20.28, 14.99), 2: (23.08, 16.06), 1: (25.25, 17.06)}


def campaign_text(spreads_ns=SPREADS_NS, positions=30, seed=1):
    """The rig of the `indoor` template, with a point every 5 m along the corridor of each floor."""
    template = files("sounder.campaign").joinpath("templates/indoor.toml").read_text(encoding="utf-8")
    text = template[: template.index("[survey]")]
    text += f'[survey]\nprofiles = {positions}\nfloor_height = "3.5 m"\n'
    truth = []
    for floor, row in spreads_ns.items():
        for n, spread_ns in enumerate(row):
            name = f"{floor}{chr(ord('a') + n)}"
            text += f'[[points]]\nname = "{name}"\nx = "{5 * n - 35} m"\ny = "0 m"\nfloor = {floor}\n'
            truth.append(f'{{name = "{name}", spread = "{spread_ns} ns"}}')
    lines = (
        f'{{floors = {5 - floor}, slope = "{slope} dB", intercept = "{intercept} dB"}}'
        for floor, (slope, intercept) in LINES_DB.items()
    )
    return text + (
        f'[sim]\nseed = {seed}\nshadowing = "0 dB"\nfading = "rayleigh"\n'
        f"loss_lines = [{', '.join(lines)}]\npoints = [{', '.join(truth)}]\n"
    )
