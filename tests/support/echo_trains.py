"""Kiefer's model and NIfTI-MRS files, written without any of echolens."""

import json

import nibabel
import numpy as np

# name: ppm, amplitude, T2, J
LINES = {
    "Water": (4.70, 2.0, 0.44, 0.0),
    "Cho": (3.22, 1.0, 0.40, 0.0),
    "Cr": (3.03, 1.0, 0.21, 0.0),
    "NAA": (2.01, 2.0, 0.44, 0.0),
}
TOPS, DWELL, POINTS, START, MHZ = 0.1 * np.arange(1, 9), 0.001, 85, -0.042, 63.87


def plain_train(
    lines=LINES, *, b0=0.0, t2_field=0.1, phases=(0, 0), delay=0.0, power=1, train=None
):
    """(..., echoes, points). `b0` and `t2_field` may be maps, and `phases` a map of pairs."""
    tops, offsets, mhz = TOPS, START + DWELL * np.arange(POINTS), MHZ
    if train is not None:
        tops, offsets, mhz = np.array(train.echo_times), train.offsets, train.frequency_mhz
    times = tops[:, None] + offsets
    total = sum(
        amplitude
        * np.cos(np.pi * coupling * times)
        * np.exp(-times / t2 + 2j * np.pi * (ppm - 4.65) * mhz * (offsets + delay))
        for ppm, amplitude, t2, coupling in lines.values()
    )
    b0, t2_field = (np.asarray(each)[..., None, None] for each in (b0, t2_field))
    turns = np.exp(1j * np.asarray(phases))[..., np.arange(len(tops)) % 2, None]
    return total * turns * np.exp(2j * np.pi * b0 * offsets - abs(offsets / t2_field) ** power)


def noisy(samples, sd, seed=0):
    rng = np.random.default_rng(seed)
    return samples + sd * (rng.normal(size=samples.shape) + 1j * rng.normal(size=samples.shape))


def random_image(shape, seed=0, noise_sd=1 / 7, **options):
    """(x, y, z, echoes, points) with any B0, T2** and phases in each voxel; and its B0."""
    rng = np.random.default_rng(seed)
    b0, t2_field = rng.uniform(-16, 16, shape), rng.uniform(0.06, 0.16, shape)
    phases = rng.uniform(-np.pi, np.pi, (*shape, 2))
    clean = plain_train(b0=b0, t2_field=t2_field, phases=phases, **options)
    return noisy(clean, noise_sd, seed + 1), b0


def save_nifti(path, stored, *, affine=None, kind=nibabel.Nifti2Image, **fields):
    """`stored` is as the standard has it: conjugated, with time as the fourth axis."""
    image = kind(stored, np.eye(4) if affine is None else affine)
    image.header["pixdim"][4] = DWELL
    image.header.set_xyzt_units("mm", "sec")
    image.header["intent_name"] = b"mrs_v0_9"
    entries = {
        "SpectrometerFrequency": [MHZ],
        "ResonantNucleus": ["1H"],
        "AcquisitionStartTime": START,
        "dim_5": "DIM_INDIRECT_0",
        "dim_5_header": {"EchoTime": TOPS.tolist()},
        **fields,
    }
    text = json.dumps({key: value for key, value in entries.items() if value is not None})
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension(44, text.encode()))
    nibabel.save(image, path)
    return path


def as_stored(image):
    return image.conj().swapaxes(3, 4).astype(np.complex64)
