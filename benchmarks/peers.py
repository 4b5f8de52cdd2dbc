"""OpenCV's background subtractors, which the benchmarks compare with."""

import cv2

PEERS = {"MOG2": cv2.createBackgroundSubtractorMOG2, "KNN": cv2.createBackgroundSubtractorKNN}
