"""Keras on TensorFlow, quiet and on few threads."""

import os

from sabrnet._cores import count_cores

os.environ["KERAS_BACKEND"] = "tensorflow"
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
# One for each network of a blend: the matrices are too small to share out further.
os.environ.setdefault("TF_NUM_INTRAOP_THREADS", str(min(count_cores(), 4)))

import keras
import tensorflow as tf

__all__ = ["keras", "tf"]
