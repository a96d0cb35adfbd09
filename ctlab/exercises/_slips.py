"""Lesson 13's longer steps as students get them wrong. With no option, each is the reference."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from .._support._arrays import Array
from ..reference import divide, gradient, gradient_transpose, vector_gst


def fan_fbp(
    y: Array,
    angles_deg: Array,
    s: Array,
    radius: float,
    size: int,
    *,
    weighted: bool = True,
    padded: bool = True,
    centred: bool = False,
    depth_sign: int = 1,
    zoom_power: int = 2,
) -> Array:
    bins, pitch = len(s), s[1] - s[0]
    if weighted:
        y = y * radius / np.hypot(radius, s)
    if padded:
        k = np.arange(-2 * bins, 2 * bins + 1)
        ramp = ((k == 0) / 4 - k % 2 / (np.pi * np.maximum(np.abs(k), 1)) ** 2) / pitch
        filtered = np.array([np.convolve(view, ramp) for view in y])
    else:
        wrapped = np.fft.ifft(np.fft.fft(y) * np.abs(np.fft.fftfreq(bins, pitch))).real
        filtered = np.pad(wrapped, ((0, 0), (2 * bins, 2 * bins)))
    first = s[0] - s.mean() if centred else s[0]
    wide = first + pitch * np.arange(-2 * bins, 3 * bins)

    right = np.arange(size) - (size - 1) / 2
    up, x = -right[:, None], np.zeros((size, size))
    for view, theta in zip(filtered, np.radians(angles_deg), strict=True):
        across = right * np.cos(theta) + up * np.sin(theta)
        zoom = radius / (radius + depth_sign * (up * np.cos(theta) - right * np.sin(theta)))
        x += zoom**zoom_power * np.interp(zoom * across, wide, view)
    return x * np.pi / len(y)


def sart(
    A: csr_array, y: Array, relaxation: float, *, lowest: float = 0, by_view: bool = False
) -> Iterator[Array]:
    (views, bins), size = y.shape, round(A.shape[1] ** 0.5)
    x = np.zeros(size * size)
    while True:
        for view in range(views):
            S = A[view * bins : (view + 1) * bins]
            per_length = divide(y[view] - S @ x, S.sum(axis=1))
            x = np.maximum(x + relaxation * divide(S.T @ per_length, S.sum(axis=0)), lowest)
            if by_view or view == views - 1:
                yield x.reshape(size, size)


def admm_lp(
    A: csr_array,
    y: Array,
    p: float,
    mu: float,
    rho: float,
    epsilon: float,
    *,
    lowest: float = 0,
    shift_sign: int = -1,
    rho_power: int = -1,
    lam_sign: int = -1,
    v_sign: int = -1,
    v_knows_e: bool = True,
) -> Iterator[Array]:
    size, y = round(A.shape[1] ** 0.5), y.ravel()
    x = np.zeros((size, size))
    z = lam = gradient(x)
    e = v = np.zeros(len(y))
    while True:
        for _ in range(5):
            to_data = A.T @ (mu * (A @ x.ravel() - y - e) - v)
            to_z = gradient_transpose(rho * (gradient(x) - z) - lam)
            x = np.maximum(x - (to_data.reshape(x.shape) + to_z) / (mu + 8 * rho), lowest)
        Dx, misfit = gradient(x), A @ x.ravel() - y
        z = vector_gst(Dx + shift_sign * lam / rho, rho**rho_power, p)
        e = misfit - v / mu
        if np.linalg.norm(e) > epsilon:
            e = e * epsilon / np.linalg.norm(e)
        lam = lam + lam_sign * rho * (Dx - z)
        v = v + v_sign * mu * (misfit - e if v_knows_e else misfit)
        yield x
