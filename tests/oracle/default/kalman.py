"""A Kalman filter over named states. X has the mean, and then the ensemble's errors, as columns."""

import numpy as np
from numpy.linalg import inv

from .ensemble import MEMBERS


class Filter:
    def __init__(self):
        self.states, self.X, self.P = [], np.zeros((0, 1 + MEMBERS)), np.zeros((0, 0))

    def index(self, states):
        return [self.states.index(state) for state in states]

    def runs(self, states):
        return self.X[self.index(states)]

    def mean(self, states):
        return self.runs(states)[:, 0]

    def covariance(self, states):
        i = self.index(states)
        return self.P[i][:, i]

    def variance(self, *states):
        """The sum of theirs."""
        return np.trace(self.covariance(states))

    def matrix(self, rows):
        """H, from each row's entries by state. Those of states that it lacks are left out."""
        return np.array([[row.get(state, 0.0) for state in self.states] for row in rows])

    def select(self, states):
        return np.eye(len(self.states))[self.index(states)]

    def marginal(self, states):
        part = Filter()
        part.states, part.X, part.P = list(states), self.runs(states), self.covariance(states)
        return part

    def remove(self, state):
        vars(self).update(vars(self.marginal([s for s in self.states if s != state])))

    def reset(self, state, runs, variance):
        """Add a state, or replace it, independent of the others."""
        self.remove(state)
        self.states.append(state)
        self.X, self.P = np.vstack([self.X, runs]), np.pad(self.P, (0, 1))
        self.P[-1, -1] = variance

    def transform(self, states, F):
        """x = F x and P = F P Fᵀ, where F acts on some of the states."""
        S = self.select(states)
        F = np.eye(len(self.states)) + S.T @ (F - np.eye(len(states))) @ S
        self.X, self.P = F @ self.X, F @ self.P @ F.T

    def disturb(self, states, G, W):
        """Add the noise G w, so that Q = G Gᵀ. W is the ensemble's draw of w."""
        G = self.select(states).T @ G
        self.X, self.P = self.X + G @ W, self.P + G @ G.T

    def update(self, H, Y, R, weight=1.0):
        """For y = H x + noise of covariance R."""
        S = H @ self.P @ H.T + R
        self._correct(H, weight * self.P @ H.T @ inv(S), Y - H @ self.X)

    def inform(self, H, M, news):
        """The same for R⁻¹ = M, which may be singular. `news` is M times the innovation."""
        B = self.P @ H.T @ inv(np.eye(len(H)) + M @ H @ self.P @ H.T)
        self._correct(M @ H, B, news)

    def _correct(self, H, K, innovation):
        P = self.P - K @ H @ self.P
        self.X, self.P = self.X + K @ innovation, (P + P.T) / 2

    def regression(self, states):
        """Of all states on some."""
        return self.P[:, self.index(states)] @ inv(self.covariance(states))
