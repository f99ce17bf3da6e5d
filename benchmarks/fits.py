"""Time fits of one simulated spectrum: ours, and an equivalent circuit's."""

import statistics

import numpy as np
from impedance.models.circuits import CustomCircuit
from timing import FREE, FREQUENCIES, seconds

import pemfc_framework as pf

CIRCUIT = "L0-R0-p(R1,CPE1)-p(R2,CPE2)-Ws1"
CIRCUIT_GUESS = [2.5e-7, 0.05, 0.03, 0.05, 0.8, 0.15, 0.05, 0.9, 0.1, 0.2]
TRIALS = 9
MOST_STEPS = 1000  # from some starts the circuit wanders for minutes; cutting that short favours it


def simulated(seed, frequencies=FREQUENCIES):
    exact = pf.standard_cell().impedance(pf.Operation(), frequencies, refine=3).impedance
    noise = 0.005 * ([1, 1j] @ np.random.default_rng(seed).standard_normal((2, len(exact))))
    return pf.Spectrum(frequencies, exact + noise * abs(exact), label="simulated")


def _median_over_trials(prepare):
    """The median time and rms. Each trial has its own noise, and its own starts within a factor of 2."""
    times, residuals = [], []
    for seed in range(TRIALS):
        work = prepare(simulated(seed), 2 ** np.random.default_rng(seed).uniform(-1, 1, 10))
        times.append(seconds(lambda work=work: residuals.append(work()), 1))
    return statistics.median(times), statistics.median(residuals)


def physical(local):
    cell, operation = pf.standard_cell(), pf.Operation(current_density="0.6 A/cm^2")

    def prepare(spectrum, factors):
        start = {path: cell[path] * factor for path, factor in zip(FREE, factors, strict=False)}
        options = {"starts": 1, "start": start} if local else {}
        return lambda: pf.fit(cell, spectrum, operation, **options).rms

    return _median_over_trials(prepare)


def circuit():
    """Its starts lie around its own best values, as ours do. An exponent cannot start above 1."""

    def fitted(spectrum, guess):
        model = CustomCircuit(CIRCUIT, initial_guess=list(guess))
        return model.fit(FREQUENCIES, spectrum.impedance.magnitude, weight_by_modulus=True, maxfev=MOST_STEPS)

    best = fitted(simulated(0), CIRCUIT_GUESS).parameters_

    def prepare(spectrum, factors):
        guess = best * factors
        guess[[4, 7]] = np.minimum(guess[[4, 7]], 1)

        def work():
            try:
                ratio = fitted(spectrum, guess).predict(FREQUENCIES) / spectrum.impedance.magnitude
            except RuntimeError:
                return np.inf
            return np.sqrt(np.mean(abs(ratio - 1) ** 2))

        return work

    return _median_over_trials(prepare)
